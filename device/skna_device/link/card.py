"""Recording with no host: a run's frames, appended to a file on a memory card."""

import json
import os

import vfs

from skna_device.compat import const, time
from skna_device.link import codec, protocol
from skna_device.link.backlog import copy
from skna_device.link.endpoint import Link
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels
    from skna_device.run import Run
    from skna_device.settings import Settings

_BUFFER_BYTES = const(4096)
_FLUSH_MS = const(1000)
_ENOSPC = const(28)
_ANY_WINDOW = const(0xFFFF)


class CardLog:
    """Takes the host's place. A fault of the card ends the log, never the run."""

    def __init__(
        self,
        folder: str,
        hello: "dict[str, Any]",
        profile: "Profile",
        settings: "Settings",
        run: "Run",
        kernels: "Kernels",
    ) -> None:
        mounts: Any = vfs.mount()  # type: ignore[call-overload]
        # Any other folder is in the internal flash, where each write would mask the interrupts.
        if folder in ("/", "/flash") or folder not in [path for _, path in mounts]:
            raise Refusal("No card is mounted at %s. Give its pins in skna.json, or mount it in boot.py." % folder)
        self.fault: str | None = None
        self._link = Link(self, kernels)  # type: ignore[arg-type]
        self._link.collecting = self._link.prepare()
        if not self._link.collecting:
            raise MemoryError
        self._run = run
        self._acknowledge()
        self._buffer = bytearray(_BUFFER_BYTES)
        self._filled = 0
        self._flushed_ms = time.ticks_ms()
        try:
            numbers = [name[4:-4] for name in os.listdir(folder) if name[:4].lower() + name[-4:].lower() == "skna.log"]
            self.path = "%s/skna%04d.log" % (folder, max([0] + [int(n) for n in numbers if n.isdigit()]) + 1)
            self._file = open(self.path, "ab")  # noqa: SIM115  (open for the whole run)
            stored = {key: value for key, value in profile.__dict__.items() if key != "name" and value != ()}
            header = dict(hello, format=protocol.LOG_FORMAT, profile=profile.name, utc=time.gmtime()[:6])
            for kind, fields in (
                (protocol.LOG_PROFILE, stored),
                (protocol.LOG_START, dict(header, settings=settings.__dict__)),
            ):
                self._file.write(codec.encode(kind, 0, json.dumps(fields, separators=(",", ":")).encode()))
            self._file.flush()
        except OSError as error:
            raise Refusal(_explain(error))

    def _acknowledge(self) -> None:
        backlog = self._run.stream.backlog
        backlog.acknowledge(backlog.next_numbers(), _ANY_WINDOW, 0)

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        """As a port, for the link."""
        count = min(count, _BUFFER_BYTES - self._filled)
        self._filled = copy(self._buffer, self._filled, buffer, start, count)
        return count

    def poll(self, force: bool = False) -> bool:
        """Call it only when no block is waiting: a card may stall for hundreds of ms. Return whether it was busy."""
        if self.fault:
            return False
        if self._link.send(self._run.stream.backlog) == 0:
            return True
        due = force or time.ticks_diff(time.ticks_ms(), self._flushed_ms) >= _FLUSH_MS
        if not due and self._filled < _BUFFER_BYTES:
            return False
        full = self._filled == _BUFFER_BYTES
        return self._write_out(due) and full

    def _write_out(self, flush: bool) -> bool:
        try:
            if self._file.write(memoryview(self._buffer)[: self._filled]) != self._filled:
                raise OSError(_ENOSPC)
            if flush:
                self._file.flush()  # only now does FAT note the file's new size
                self._flushed_ms = time.ticks_ms()
        except OSError as error:
            self.fault = _explain(error)
            return False
        self._filled = 0
        self._acknowledge()
        return True

    def close(self) -> None:
        """After the run has stopped."""
        while self._run.poll() or self.poll(True):
            pass
        try:
            self._file.close()
        except OSError:
            pass  # whatever failed has been noted


def _explain(error: OSError) -> str:
    if error.errno == _ENOSPC:
        return "The card is full. Free some space, and switch the board off and on."
    return "The card cannot be written (%s). Push it in, and switch the board off and on." % error
