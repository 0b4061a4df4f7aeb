"""200 seeded recordings over simulated BLE, with drop-outs, repeats, damage, stalls and reboots."""

from concurrent.futures import ProcessPoolExecutor

from skna_sim.trials import run_trial

RUNS = 200


def main() -> None:
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(run_trial, range(RUNS)))
    failed = [trial for trial in trials if trial.complaints]
    for trial in failed:
        print(trial.faults, trial.complaints)
    samples, lost = sum(trial.samples for trial in trials), sum(trial.samples_lost for trial in trials)
    print(f"{RUNS - len(failed)} of {RUNS} runs account for every sample: {samples} stored, {lost} in marked gaps")
    print(f"The worst time is {1000 * max(trial.time_error_s for trial in trials):.1f} ms from the truth")
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
