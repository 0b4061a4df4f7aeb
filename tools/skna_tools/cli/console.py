"""The terminal during a recording: a status line, typed markers, and Ctrl-C."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator

from rich.console import Console

from skna import BoardStatus, Recorder, SknaError
from skna_tools.cli import output

_REFRESH_S = 0.5


def attend(recorder: Recorder) -> None:
    """Until the recording ends, or the user or the system asks it to."""
    console = Console(stderr=True)
    live = console.is_terminal and not console.legacy_windows

    def say(text: str) -> None:
        output.note(text + "\n" * live)  # the status goes on the line above the cursor, clear of what is typed

    say("Recording. Type a marker and press Enter; Ctrl-C ends it.")
    threading.Thread(target=_take_markers, args=(recorder, say), daemon=True).start()
    shown, warnings.showwarning = warnings.showwarning, lambda message, *_, **__: say(f"Warning: {message}")
    try:
        with contextlib.suppress(KeyboardInterrupt), _terminating_as_ctrl_c():
            while recorder.wait(_REFRESH_S):
                if live:
                    line = status_line(recorder.elapsed_s, recorder.boards)[: console.width - 1]
                    print(f"\x1b7\x1b[A\r\x1b[K{line}\x1b8", end="", file=sys.stderr, flush=True)
    finally:
        warnings.showwarning = shown


def status_line(elapsed_s: float, boards: list[BoardStatus]) -> str:
    return " | ".join([f"{int(elapsed_s) // 60}:{int(elapsed_s) % 60:02}", *map(_describe, boards)])


def _describe(board: BoardStatus) -> str:
    parts = [
        "" if board.connected else "LINK DOWN",
        f"ELECTRODE OFF {','.join(map(str, board.electrodes_off))}" if board.electrodes_off else "",
        "FALLING BEHIND" if board.backlog_growing else "",
        *(f"{name} {fault}".upper() for name, fault in board.sensor_faults.items()),
        f"lost {board.samples_lost}",
        "" if board.backlog_percent is None else f"backlog {board.backlog_percent} %",
        "" if board.load_percent is None else f"load {board.load_percent} %",
        f"battery {board.battery_mv / 1000:.2f} V" if board.battery_mv else "",
        f"aSKNA {' '.join(output.number(value, '.2f') for value in board.askna_uv)} µV" if board.askna_uv else "",
    ]
    return "  ".join(filter(None, parts))


def _take_markers(recorder: Recorder, say: Callable[[str], None]) -> None:
    for line in _typed_lines():
        try:
            text = line.strip() or "marker"
            say(f"Marked {recorder.mark(text):.3f} s: {text}")
        except SknaError as error:
            say(f"Warning: {error}")
            return


def _typed_lines() -> Iterator[str]:
    # Not through sys.stdin, whose lock a waiting thread would hold against the interpreter's exit.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        file, encoding, rest = sys.stdin.fileno(), sys.stdin.encoding, b""
        if sys.platform != "win32" and os.isatty(file) and os.tcgetpgrp(file) != os.getpgrp():
            return  # reading would suspend a job in the background
        while piece := os.read(file, 4096):
            *lines, rest = (rest + piece).split(b"\n")
            yield from (line.decode(encoding, "replace") for line in lines)
        if rest:
            yield rest.decode(encoding, "replace")


@contextlib.contextmanager
def _terminating_as_ctrl_c() -> Iterator[None]:
    """Even if a shell that started it in the background has told it to ignore the latter."""
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
