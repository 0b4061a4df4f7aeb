"""Run an experiment from a script: a baseline, a Stroop task, a rest that lasts as long as it must, and cold stimuli.

    python scripted_experiment.py --out run1                 # a rehearsal, on the simulated board
    python scripted_experiment.py --out run1 --device ble    # with a real board

It writes the recording and its report into the folder. Put your own stimuli where it prints their names.
"""

import argparse
from pathlib import Path

import skna
from skna.nerve import synthetic_ecg

START_S = 2  # `skna.record` returns about a second into the recording
BLOCK_S = 30
LONGEST_REST_S = 60
STIMULI, STIMULUS_EVERY_S = 6, 12
RECOVERED = 1.1  # times the baseline's aSKNA


class Experiment:
    def __init__(self, recorder: skna.Recorder) -> None:
        self.recorder = recorder

    def begin(self, label: str) -> None:
        print(f"{self.recorder.mark(label):6.1f} s  {label}")

    def askna_over(self, seconds: float) -> float:
        """Let some time pass, and give its mean iSKNA in µV: NaN if no second of it was clean."""
        self.recorder.read()  # what came before does not count
        self.recorder.wait(seconds)
        return self.recorder.read()["Summary"].query("flags_1 == 0").askna_1.mean()

    def run(self) -> None:
        self.recorder.wait(max(START_S - self.recorder.elapsed_s, 0))
        self.begin("baseline")
        baseline_uv = self.askna_over(BLOCK_S)

        self.begin("stroop")
        print(f"          aSKNA is {self.askna_over(BLOCK_S) / baseline_uv:.2f} times the baseline's")

        self.begin("recovery")
        for _ in range(LONGEST_REST_S // 5):
            if self.askna_over(5) < RECOVERED * baseline_uv:
                break

        for _ in range(STIMULI):
            self.begin("cold")
            self.recorder.wait(STIMULUS_EVERY_S)


def rehearsal_subject() -> skna.Signal:
    """A synthetic ECG whose nerve signal rises in the task, lingers, and answers each stimulus after 1.2 s."""
    task = (START_S + BLOCK_S, START_S + 2 * BLOCK_S + 4, 1.5)
    first_stimulus_s = START_S + 2 * BLOCK_S + 10
    onsets_s = [first_stimulus_s + STIMULUS_EVERY_S * number + 1.2 for number in range(STIMULI)]
    ecg = synthetic_ecg(160, 2000, bursts=[task, *((onset_s, onset_s + 2, 2.5) for onset_s in onsets_s)])
    return skna.Signal("ECG", 2000, "uV", ecg.samples_uv)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("experiment"), help="a new folder")
    parser.add_argument("--device", default="sim", help="sim, serial or ble")
    options = parser.parse_args()

    options.out.mkdir(exist_ok=True)
    file = options.out / "recording.xdf"
    rehearsal = {}
    if options.device.startswith("sim"):
        rehearsal = {"sim_source": [rehearsal_subject()], "sim_faults": ["noise=1"]}  # with the converter's own noise
    with skna.record(file, options.device, raw=True, beats=1, **rehearsal) as recorder:
        Experiment(recorder).run()

    result = skna.analyze(file)
    result.save(options.out / "report")
    print(result)


if __name__ == "__main__":
    main()
