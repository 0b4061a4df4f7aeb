"""The entropies beside antropy's: the difference of the results, and the time once compiled."""

import time
from collections.abc import Callable
from functools import partial

import antropy
import numpy as np

import skna
from skna.core.checks import Floats
from skna.nerve.complexity import SWEEP_M, SWEEP_R, approximate_entropy, entropy_sweep, sample_entropy

PAIRS = {
    "sample": (sample_entropy, antropy.sample_entropy),
    "approximate": (approximate_entropy, antropy.app_entropy),
}


def timed(work: Callable[[], object], budget_s: float = 0.4) -> tuple[object, float]:
    """The result, and the least CPU time of as many runs as fit the budget. Both libraries use one core."""
    times_s: list[float] = []
    while sum(times_s) < budget_s:
        start = time.process_time()
        result = work()
        times_s.append(time.process_time() - start)
    return result, min(times_s)


def compare(name: str, x: Floats, m: int) -> None:
    for kind, (ours, theirs) in PAIRS.items():
        (value, ours_s), (expected, theirs_s) = timed(partial(ours, x, m)), timed(partial(theirs, x, m))
        print(
            f"{name:9} {len(x):7} {m:2} {kind:12} {1e3 * ours_s:9.3f} {1e3 * theirs_s:11.3f} "
            f"{theirs_s / ours_s:7.1f} {np.abs(np.subtract(value, expected)):11.0e}"
        )


def main() -> None:
    noise = np.random.default_rng(0).normal(size=1_000_000)
    envelope = skna.iskna(noise, 4000)
    entropy_sweep(envelope[:1000], SWEEP_M, SWEEP_R)  # compiles

    print("signal    samples  m entropy        skna ms  antropy ms   ratio  difference")
    for m in SWEEP_M:
        compare("envelope", envelope[:80_000], m)
        compare("noise", noise[:80_000], m)
    for samples in (5000, 1000, 200):
        compare("noise", noise[:samples], 2)
    compare("tone", np.sin(np.arange(30) * np.pi / 3), 2)  # so short a noise has no matches

    _, sweep_s = timed(partial(entropy_sweep, envelope[:80_000], SWEEP_M, SWEEP_R))
    print(f"\nThe whole sweep, 80,000 samples: {sweep_s:.2f} s")
    for name, x in (("envelope", envelope), ("noise", noise)):
        print(f"Sample entropy, 1,000,000 samples of {name}: {timed(partial(sample_entropy, x))[1]:.1f} s")


if __name__ == "__main__":
    main()
