"""Two simulated hours of 8 channels, across six wraps of `ticks_us`: loss, heap, and the error of the times."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyxdf

import skna
from skna_sim import faults
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable

MINUTES = 120
DRIFT = 0.02
BACKLOG_BYTES = 128 * 1024  # of a Pico 2 W


def main() -> None:
    board = SimulatedBoard(faults=faults.parse([f"drift={DRIFT}"]))
    began, heaps = time.perf_counter(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.xdf")
        with skna.record(path, SimulatedCable(board), seconds=60 * MINUTES, channels=8, raw=[1]) as recorder:
            while recorder.wait(60):
                heaps.append(board.inspect()["heap_bytes"] - BACKLOG_BYTES)
        times_s = pyxdf.load_xdf(path, select_streams=[{"type": "ECG"}])[0][0]["time_stamps"]
    (status,) = recorder.boards
    error_ms = 1000 * np.abs(times_s - np.arange(len(times_s)) / (1000 * (1 + DRIFT))).max()
    print(f"{MINUTES} simulated minutes in {time.perf_counter() - began:.0f} s, with the clock {DRIFT:.0%} fast")
    print(f"{status.samples} samples, {status.samples_lost} lost; times within {error_ms:.2f} ms of the truth")
    print(f"The app's heap, backlog aside: at most {max(heaps[:10])} bytes in the first 10 minutes,")
    print(f"{max(heaps[-10:])} in the last 10, and {max(heaps)} in all")
    if status.samples_lost or status.restarts or max(heaps[-10:]) > max(heaps[:10]) + 512:
        raise SystemExit("Samples were lost, or the heap grew.")


if __name__ == "__main__":
    main()
