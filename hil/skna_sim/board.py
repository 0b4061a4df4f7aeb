"""A simulated board, as the host holds it: a process that runs the firmware up to any virtual time."""

import contextlib
import json
import math
import random
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import skna_device
from skna.core import Signal, SknaError
from skna_device.boards.known import MACHINES
from skna_device.link import gatt
from skna_sim import interpreter, parts
from skna_sim.faults import Faults
from skna_sim.front_end import FrontEnd
from skna_sim.onboard import messages

_START = Path(__file__).parent / "onboard" / "start.py"
_HEAP = "1024K"  # with the stand-ins
_BATTERY_PINS = {"pico2_w": 26, "pico_w": 26, "pyboard_d": "X11", "nucleo_wb55": "A0"}


class SimulatedBoard:
    def __init__(
        self,
        name: str = "pico2_w",
        chips: int = 1,
        source: Sequence[Signal] = (),
        faults: Faults = Faults(),  # noqa: B008  (it is frozen)
        folder: Path | None = None,
        shared: dict[str, float] | None = None,
        arm: interpreter.Arm | None = None,
        **options: Any,
    ) -> None:
        """`folder` is a file system that the app was installed into. Without one, the app runs from its source; or,
        on `arm`, as the board's bundle. There the option `heap_kb` is the heap that the app gets, and `count` adds the
        totals of `onboard/meter.py` to what `inspect` gives. Every part is wired, and the option `sensors` names those
        that the usual skna.json declares.

        Boards with the same `shared` count their faults and their source from the first sample of any of them.
        """
        if name not in MACHINES:
            raise SknaError(f"No board '{name}' can be simulated. Use one of: {', '.join(MACHINES)}.")
        if faults.each("chip2-dead") and chips < 2:
            raise SknaError("The fault 'chip2-dead' needs a second converter. Ask for more than 8 channels.")
        self.faults = faults
        self.folder = folder
        self._arm = None if folder or options.get("cpython") else arm or interpreter.default_arm
        self.random = random.Random(faults.value("seed") + options.get("number", 1) / 100)
        self.key = self.random.randbytes(gatt.KEY_BYTES)
        self._shared = {} if shared is None else shared
        self.notes: dict[str, Any] = {}
        self.reset_s = -math.inf  # when it last restarted
        self.receivers: dict[int, Callable[[bytes], None]] = {}
        self.options = {"board": name, "chips": chips, **faults.board_options(), **options}
        self._front_end = FrontEnd(source, faults)
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = contextlib.ExitStack()
        self._powered_s = 0.0

    @property
    def origin_s(self) -> float:
        """The host's time of the first sample, from which faults count."""
        return self._shared.get("origin_s", math.inf)

    @property
    def running(self) -> bool:
        """False before power is on, and after `main.py` has ended."""
        return self._process is not None and "ended" not in self.notes

    def check_running(self) -> None:
        if not self.running:
            raise SknaError(f"The simulated board's app has ended:\n{self.notes['ended']}")

    def run_until(self, time_s: float) -> None:
        """The first call switches the power on."""
        if not self._process:
            self._power_on(time_s)
        if self.running:
            self.send(messages.RUN_UNTIL, at_ns=round((time_s - self._powered_s) * 1e9))
            self._listen()

    def send(self, kind: int, payload: bytes = b"", at_ns: int = 0) -> None:
        """The board gets it when it next runs."""
        if self.running:
            assert self._process and self._process.stdin
            self._process.stdin.write(struct.pack(messages.HEADER, messages.MAGIC, kind, at_ns, len(payload)) + payload)

    def inspect(self) -> dict[str, Any]:
        """What no host could see: `heap_bytes` of the app, `violations`, `registers`, `watchdog` and `ticks_us`."""
        if self.running:
            self.send(messages.INSPECT)
            self.run_until(self._powered_s)
        return self.notes

    def power_off(self) -> None:
        if self._process:
            with contextlib.suppress(SknaError, OSError):
                self.inspect()
            self.notes.setdefault("ended", "The power is off.")
            self._process.kill()
        with contextlib.suppress(OSError):
            self._cleanup.close()

    def _power_on(self, time_s: float) -> None:
        self._powered_s = time_s
        self.folder = folder = self.folder or self._own_folder()
        options, library = {"clock_utc": round(time.time()), **self.options}, folder / "lib"
        environment = interpreter.environment(Path(library.name))
        if self._arm:
            library.symlink_to(self._arm.compiled(options["board"]))
            options["compiled"] = library.name
            if options.get("count"):
                (folder / "counts").write_bytes(bytes(4096))
                options["counter"] = str(folder / "counts")
            # It gets no path of this computer. The collector may take any bytes for a pointer, so the free heap
            # would depend on where the project lies.
            environment["MICROPYPATH"] = library.name
            start = ("-c", "import skna_sim.onboard.start")
            command = self._arm.command(*start, heap=_HEAP, counts=options.get("counter"))
        elif interpreter.available() and not options.get("cpython"):
            command = interpreter.command(_START, heap=_HEAP)
        else:
            command = [sys.executable, "-P", str(_START)]
        self._process = self._cleanup.enter_context(
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env=environment | {"SKNA_SIM_OPTIONS": json.dumps(options)},
                start_new_session=True,  # Ctrl-C is for the host
            )
        )
        self._listen()

    def _own_folder(self) -> Path:
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        shutil.copy(Path(skna_device.__file__).with_name("main.py"), folder)
        (folder / gatt.KEY_FILE).write_text(gatt.key_text(self.key))
        usual = {"format": 1, "chips": self.options["chips"], "pins": {"battery": _BATTERY_PINS[self.options["board"]]}}
        if names := self.options.pop("sensors", ()):
            usual["sensors"] = parts.sensors_of(self.options["board"], names)
        config = self.options.pop("config", usual)
        (folder / "skna.json").write_text(json.dumps(config))
        return folder

    def _listen(self) -> None:
        assert self._process and self._process.stdin and self._process.stdout
        pipe = self._process.stdout
        while self.running:
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.flush()
            header = pipe.read(messages.HEADER_BYTES)
            if len(header) < messages.HEADER_BYTES or header[0] != messages.MAGIC:
                self._process.kill()
                self.notes["ended"] = "The simulation has failed."
                raise SknaError(f"The simulated board has failed:\n{(header + pipe.read()).decode(errors='replace')}")
            _, kind, at_ns, size = struct.unpack(messages.HEADER, header)
            payload = pipe.read(size)
            if kind == messages.PAUSED:
                return
            if kind == messages.NEED_FRAMES:
                self.send(messages.FRAMES, self._frames(payload))
            elif kind == messages.NEED_ORIGIN:
                self._shared.setdefault("origin_s", self._powered_s + struct.unpack("<q", payload)[0] / 1e9)
                self.send(messages.ORIGIN, at_ns=round((self.origin_s - self._powered_s) * 1e9))
            elif kind == messages.NOTE:
                self.notes.update(json.loads(payload))
                if self.notes.pop("reset", False):
                    self.reset_s = self._powered_s + at_ns / 1e9
            elif kind in self.receivers:
                self.receivers[kind](payload)

    def _frames(self, request: bytes) -> bytes:
        chip, channels, centre_ns, first = struct.unpack_from(messages.NEED_FRAMES_FORMAT, request)
        registers = request[struct.calcsize(messages.NEED_FRAMES_FORMAT) :]
        self._front_end.origin_s = self.origin_s - self._powered_s
        return self._front_end.frames(chip, channels, registers, centre_ns / 1e9, first, messages.FRAMES_AT_ONCE)
