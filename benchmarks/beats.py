"""Both beat detectors on the MIT-BIH records in ../shared/data, beside `sleepecg`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import sleepecg

import skna
from skna.board.beats import run_detector
from skna.board.cmsis import CmsisKernels
from skna.board.converter import convert

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from heart_support import errors, f1_percent, labelled

DATA = Path(__file__).parents[2] / "shared/data"
FS = 360


def best_ms(detect: Callable[..., Any], x: Any, fs: int) -> float:
    times_s = []
    for _ in range(5):
        began = time.perf_counter()
        detect(x, fs)
        times_s.append(time.perf_counter() - began)
    return 1000 * min(times_s)


def main() -> None:
    records = [labelled(DATA, path.stem) for path in sorted(DATA.glob("mitdb/*.atr"))]
    for name, detect in (("skna.detect_beats", skna.detect_beats), ("sleepecg", sleepecg.detect_heartbeats)):
        counts = sum(errors(true, detect(x, FS), FS) for x, true in records)
        took_ms = np.mean([best_ms(detect, x, FS) for x, _ in records])
        print(
            f"{name:18} F1 {f1_percent(counts):.2f} %, {counts[1]} false, {counts[2]} missed; {took_ms:.0f} ms a record"
        )
    second = [labelled(DATA, path.stem, lead=1) for path in sorted(DATA.glob("mitdb/*.atr"))]
    counts = sum(errors(true, skna.detect_beats(x, FS), FS) for x, true in second)
    print(f"ours on lead 1     F1 {f1_percent(counts):.2f} %, {counts[1]} false, {counts[2]} missed")
    for rate_hz in (1000, 500):
        found = [run_detector(convert(x, FS, rate_hz), rate_hz, 24, CmsisKernels()) for x, _ in records]
        pairs = zip(records, found, strict=True)
        counts = sum(errors(np.rint(true * rate_hz / FS).astype(int), beats, rate_hz) for (_, true), beats in pairs)
        print(f"board at {rate_hz:4} Hz   F1 {f1_percent(counts):.2f} %, {counts[1]} false, {counts[2]} missed")


if __name__ == "__main__":
    main()
