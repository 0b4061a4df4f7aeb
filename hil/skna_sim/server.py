"""A simulated board on a pseudo-terminal, in real time, for any program. Needs Linux or macOS.

As on a real board, Ctrl-C ends the app and leaves MicroPython's own REPL, and a soft reset runs `main.py` again.
"""

import json
import os
import select
import subprocess
import threading
import time
import tty
from collections.abc import Callable
from pathlib import Path

from skna_sim import interpreter
from skna_sim.board import SimulatedBoard
from skna_sim.onboard import messages

_TICK_S = 0.002
_RAW_BANNER, _PROMPT = b"raw REPL; CTRL-B to exit\r\n>", b"\r\n>>> "


class Server:
    """Serves from a thread until its `with` block ends."""

    def __init__(self, make_board: Callable[[], SimulatedBoard]) -> None:
        """Each board made must have the same folder."""
        self._make_board = make_board
        self.board = make_board()
        self._far_end, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        os.set_blocking(self._far_end, False)
        self.port = os.ttyname(self._near_end)
        self._stopping = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> "Server":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join()
        os.close(self._far_end)
        os.close(self._near_end)

    def _serve(self) -> None:
        assert self.board.folder
        raw = False
        while not self._stopping:
            typed = self._run_app() if not raw and (self.board.folder / "main.py").exists() else b""
            raw = self._run_repl(typed, raw)
            self._send(b"MPY: soft reboot\r\n")

    def _run_app(self) -> bytes:
        """Return what was typed after the Ctrl-C that ended it."""
        self.board = board = self._make_board()
        board.receivers[messages.USB_OUT] = self._send
        after = None
        try:
            board.run_until(time.monotonic())
            while board.running and not self._stopping:
                data = os.read(self._far_end, 4096) if select.select([self._far_end], [], [], _TICK_S)[0] else b""
                board.run_until(time.monotonic())
                if after is None:
                    before, interrupt, rest = data.partition(b"\x03")
                    board.send(messages.USB_OPEN, b"\1")
                    board.send(messages.USB_IN, before + interrupt)
                    after = rest if interrupt else None
                else:
                    after += data
        finally:
            board.power_off()
        return after or b""

    def _run_repl(self, typed: bytes, raw: bool) -> bool:
        """Until a soft reset, at which the unix port exits. Return whether the REPL was raw then."""
        assert self.board.folder
        ours, its = os.openpty()
        tty.setraw(its)
        command = interpreter.command("-i", Path(__file__).parent / "onboard" / "repl.py")
        environment = interpreter.environment(self.board.folder / "lib")
        environment["SKNA_SIM_OPTIONS"] = json.dumps(self.board.options)
        with subprocess.Popen(
            command, stdin=its, stdout=its, stderr=its, cwd=self.board.folder, env=environment, start_new_session=True
        ) as process:
            seen, started = b"", False
            while not self._stopping:
                ready = select.select([ours, *([self._far_end] if started else [])], [], [], 0.02)[0]
                if not ready and process.poll() is not None:
                    break
                if self._far_end in ready:
                    os.write(ours, os.read(self._far_end, 4096))
                if ours in ready:
                    data = os.read(ours, 4096)
                    seen = seen[-100:] + data
                    if started:
                        raw = seen.endswith(_RAW_BANNER) or (raw and not seen.endswith(_PROMPT))
                        self._send(data)
                    elif started := seen.endswith(_PROMPT):
                        self._send(b"" if raw else seen)
                        os.write(ours, b"\x01" if raw else typed)
            process.kill()
        os.close(ours)
        os.close(its)
        return raw

    def _send(self, data: bytes) -> None:
        """What a full port cannot take is lost."""
        try:
            os.write(self._far_end, data)
        except BlockingIOError:
            return
