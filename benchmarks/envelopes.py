"""iSKNA beside pyskna's, and TVSKNA by both methods, on 10 minutes at 4 kHz."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pyskna
from scipy import signal

import skna
from skna.core.checks import Floats

FS = 4000
SECONDS = 600
INNER = slice(FS, -FS)


def timed(name: str, work: Callable[[], Floats]) -> tuple[Floats, float]:
    """The result, and the least wall time of five runs."""
    runs = []
    for _ in range(5):
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall_s, time.process_time() - cpu_s))
    wall_s, cpu_s = min(runs)
    tracemalloc.start()
    result = work()
    print(f"{name:16} wall {wall_s:.3f} s, CPU {cpu_s:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    return result, wall_s


def worst_percent(found: Floats, expected: Floats) -> float:
    return 100 * float(np.abs(found[INNER] / expected[INNER] - 1).max())


def main() -> None:
    x_uv = np.random.default_rng(0).normal(size=SECONDS * FS)
    x_v = x_uv / 1e6
    ours, ours_s = timed("skna.iskna", lambda: skna.iskna(x_uv, FS))
    theirs, theirs_s = timed("pyskna", lambda: pyskna.extract_iSKNA(x_v, FS, 500, 1000)["iSKNA"])
    print(f"{theirs_s / ours_s:.1f} times faster; they differ by at most {worst_percent(ours, theirs):.0e} %\n")

    analytic, _ = timed("TVSKNA analytic", lambda: skna.tvskna(x_uv, FS))
    vfcdm, _ = timed("TVSKNA VFCDM", lambda: skna.tvskna(x_uv, FS, method="vfcdm"))
    ratio, r = vfcdm.mean() / analytic.mean(), np.corrcoef(vfcdm, analytic)[0, 1]
    print(f"On white noise, VFCDM's mean is {ratio:.3f} of the analytic one, and r = {r:.2f}")

    t = np.arange(SECONDS * FS) / FS
    swing = 0.5 * np.sin(2 * np.pi * t)
    cases = {
        "a chirp of 180-1100 Hz": (signal.chirp(t, 180, SECONDS, 1100), np.ones(len(t))),
        # The mean over 100 ms takes its share of a swing at 1 Hz.
        "777 Hz, modulated by 50 % at 1 Hz": ((1 + swing) * np.sin(2 * np.pi * 777 * t), 1 + np.sinc(0.1) * swing),
    }
    for name, (x, amplitude) in cases.items():
        print(f"VFCDM's worst error on {name}: {worst_percent(skna.tvskna(x, FS, method='vfcdm'), amplitude):.3f} %")


if __name__ == "__main__":
    main()
