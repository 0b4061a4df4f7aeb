"""`skna view` with 8 channels: painted frames a second beside a live simulated board, and memory over an hour."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from skna.core.checks import Floats
from skna.live.sink import Output
from skna.live.streams import Stream
from skna_tools.view import app
from skna_tools.view.live import Live

BOARD = {"device": "sim", "channels": 8, "raw": True}
LIVE_S, FULL_S = 22, 10  # frames count once the plots are full
LOOP_S, HOUR_S, FRAMES_PER_LOOP = 30, 3600, 10
LEAST_FPS, MOST_GROWTH_MB = 30, 5


class Tape(Output):
    """Every push, to be repeated."""

    def __init__(self) -> None:
        self.pushes: list[tuple[Stream, Floats, Floats]] = []

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        self.pushes.append((stream, times_s, values))


class Looped(Live):
    """On the tape's clock, while its own board's virtual time stands still."""

    now_s = 0.0

    def extent_s(self) -> tuple[float, float]:
        return max(self.now_s - self.longest_span_s, 0), self.now_s


def frame_rate(folder: Path) -> bool:
    from PySide6.QtCore import QEvent, QObject

    from skna_tools.view.window import Window

    paints: dict[float, tuple[float, float]] = {}  # by the time shown: a frame that is painted twice counts once

    class Counter(QObject):
        def eventFilter(self, watched: QObject, event: QEvent) -> bool:
            if event.type() == QEvent.Type.Paint and FULL_S < live.recorder.elapsed_s < LIVE_S:
                paints.setdefault(window.end_s, (time.perf_counter(), time.thread_time()))
            return False

    live = Live(folder / "live.xdf", seconds=LIVE_S, sim_real_time=True, **BOARD)
    with live.recorder:
        window = Window(live)
        window.plots.viewport().installEventFilter(Counter(window))
        app.run(window)
        window.close()
    wall_s, cpu_s = np.diff(list(paints.values()), axis=0).T
    fps, lost = 1 / wall_s.mean(), live.recorder.boards[0].samples_lost
    print(
        f"Live, {window.width()}x{window.height()}: {fps:.1f} frames a second (target {LEAST_FPS}); {lost} samples lost"
    )
    print(
        f"CPU time of the window's thread per frame: mean {1000 * cpu_s.mean():.1f} ms, worst {1000 * cpu_s.max():.0f}"
    )
    return fps >= LEAST_FPS and not lost


def memory(folder: Path) -> bool:
    from PySide6.QtWidgets import QApplication

    from skna_tools.view.window import Window

    live = Looped(folder / "hour.xdf", outputs=[tape := Tape()], **BOARD)
    sizes_mb = []
    with live.recorder:
        live.recorder.wait(LOOP_S + 3)
        ends_s = {stream: times_s[-1] for stream, times_s, _ in tape.pushes}
        loop = [push for push in tape.pushes if push[1][0] > ends_s[push[0]] - LOOP_S + 0.5 / push[0].rate_hz]
        window = Window(live)
        window.show()
        for lap in range(1, HOUR_S // LOOP_S + 1):
            for stream, times_s, values in loop:
                for output in (live.takes, live.buffers):
                    output.push(stream, times_s + lap * LOOP_S, values)
            live.takes.flush()
            for frame in range(-FRAMES_PER_LOOP, 0):
                live.now_s = min(ends_s.values()) + lap * LOOP_S + frame / LEAST_FPS
                window.refresh()
                QApplication.processEvents()
            sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
        window.close()
    early_mb, late_mb = max(sizes_mb[: 600 // LOOP_S]), max(sizes_mb)
    print(f"An hour, recorded too: at most {early_mb:.1f} MB resident in the first 10 minutes, {late_mb:.1f} in all")
    return late_mb - early_mb <= MOST_GROWTH_MB


def main() -> None:
    app.start_qt(offscreen=True)
    with tempfile.TemporaryDirectory() as folder:
        passed = [frame_rate(Path(folder)), memory(Path(folder))]
    if not all(passed):
        raise SystemExit("The view was too slow, lost samples, or grew.")


if __name__ == "__main__":
    main()
