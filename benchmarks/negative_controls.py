"""In how many of 20 cohorts a board's plain mean "holds": with no nerve activity that it can see, and with some.

With the path of another installation's `skna` as the argument, that one is asked instead. This shows that the controls
are strong enough to fool a release that does not look for confounds.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import skna

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from cohort_support import CONTROLS, TRUE_SIGNALS, cohort, plain_means

DATA = Path(__file__).parents[2] / "shared" / "data"
COHORTS = 20
ARMS = ["board-1000", "board-500"]


def by_command(command: str, manifest: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        for row in manifest.drop_duplicates("subject").itertuples():
            np.save(Path(folder, f"{row.subject}.npy"), row.file)
        manifest.assign(file=manifest.subject + ".npy").to_csv(Path(folder, "manifest.csv"), index=False)
        options = ["--entropy", "none", "--jobs", "1", *(f"--arm={arm}" for arm in ARMS)]
        subprocess.run(
            [command, "study", "manifest.csv", "--out", "o", *options], cwd=folder, check=True, capture_output=True
        )
        return pd.read_csv(Path(folder, "o", "verdicts.csv"))


def verdicts(manifest: pd.DataFrame) -> pd.DataFrame:
    if sys.argv[1:]:
        return by_command(sys.argv[1], manifest)
    return skna.run_study(manifest, arm=ARMS, entropy="none", jobs=1).verdicts


def main() -> None:
    warnings.simplefilter("ignore", skna.SknaWarning)
    for name, task in (CONTROLS | TRUE_SIGNALS).items():
        found = pd.concat(plain_means(verdicts(cohort(DATA, task, seed))) for seed in range(COHORTS))
        holding = (found.verdict == "holds").groupby([found.arm, found["index"]]).sum()
        counts = ", ".join(f"{arm} {index} {count}" for (arm, index), count in holding.items())
        print(f"{name} ({'at most 1' if name in CONTROLS else 'at least 19'}): {counts}", flush=True)


if __name__ == "__main__":
    main()
