"""Seeded recordings over simulated BLE, with drop-outs, repeats, damage, stalls, jitter, overruns and reboots.

Half capture by DMA, and half by interrupt. An argument gives another number of runs than 1,000.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from skna_sim.trials import Trial, run_trial

RUNS = 1000


def summarise(trials: list[Trial]) -> str:
    passed = sum(not trial.complaints for trial in trials)
    samples, lost = sum(trial.samples for trial in trials), sum(trial.samples_lost for trial in trials)
    worst_ms = 1000 * max(trial.time_error_s for trial in trials)
    return (
        f"{passed} of {len(trials)} runs account for every sample: {samples} stored, {lost} in marked gaps. "
        f"The worst time is {worst_ms:.1f} ms from the truth"
    )


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else RUNS
    trials = []
    with ProcessPoolExecutor() as pool:
        for trial in pool.map(run_trial, range(runs)):
            trials.append(trial)
            if trial.complaints:
                print(trial.faults, trial.complaints, flush=True)
    for capture in sorted({trial.capture for trial in trials}):
        print(f"By {capture}: {summarise([trial for trial in trials if trial.capture == capture])}")
    raise SystemExit(any(trial.complaints for trial in trials))


if __name__ == "__main__":
    main()
