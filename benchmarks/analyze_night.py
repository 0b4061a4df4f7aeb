"""`skna analyze` on 8 hours of one channel at 1 kHz, beside the last release: time, memory and page. Unix only.

Other lengths may be given in hours. The release comes from this repository's history.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from before_and_now import extract_release
from run_hour import measure

# In a process of its own, whose memory the next would otherwise be charged with.
MAKE = (
    "import numpy, sys, skna.nerve.synthetic as s; "
    "ten_minutes = s.synthetic_ecg(600, 1000).samples_uv.astype('f4'); "
    "numpy.save('night.npy', numpy.resize(ten_minutes, round(3.6e6 * float(sys.argv[1]))))"
)
# The release takes a module named micropython, as the development tools install, for a board.
RUN = "import sys; sys.modules['micropython'] = None; from skna_tools.cli import main; main(sys.argv[1:])"
ANALYZE = ["-c", RUN, "analyze", "night.npy", "--fs", "1000", "--unit", "uV", "--out", "r", "--force"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        extract_release(release := Path(folder, "release"))
        versions = {"release": os.environ | {"PYTHONPATH": os.pathsep.join(map(str, release.iterdir()))}, "today": None}
        subprocess.run([sys.executable, "-c", MAKE, "0.01"], cwd=folder, check=True)
        for environment in versions.values():  # numba compiles on the first run
            subprocess.run([sys.executable, *ANALYZE], cwd=folder, env=environment, check=True, capture_output=True)
        for hours in sys.argv[1:] or ["8"]:
            subprocess.run([sys.executable, "-c", MAKE, hours], cwd=folder, check=True)
            costs = [measure(f"{hours} h, {name}", ANALYZE, folder, each) for name, each in versions.items()]
            elapsed, cpu = (today_s / release_s for release_s, today_s in zip(*costs, strict=True))
            megabytes = Path(folder, "r/report.html").stat().st_size / 1e6
            print(f"Times the release's: {elapsed:.2f} elapsed, {cpu:.2f} of CPU. report.html: {megabytes:.1f} MB")


if __name__ == "__main__":
    main()
