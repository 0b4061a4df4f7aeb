"""Time and peak memory of `skna analyze` on up to 24 hours of 2 channels at 1 kHz. Unix only."""

import subprocess
import sys
import tempfile

from run_hour import measure

# Ten minutes, repeated; and in a process of its own, whose memory the next would otherwise be charged with.
MAKE = (
    "import numpy, sys, skna.nerve.synthetic as s; "
    "pair = [s.synthetic_ecg(600, 1000, seed).samples_uv.astype('f4') for seed in (0, 1)]; "
    "numpy.save('day.npy', numpy.tile(pair, 6 * int(sys.argv[1])))"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for hours in sys.argv[1:] or ("1", "6", "24"):
            subprocess.run([sys.executable, "-c", MAKE, hours], cwd=folder, check=True)
            command = [
                "-m",
                "skna_tools",
                "analyze",
                "day.npy",
                "--fs",
                "1000",
                "--unit",
                "uV",
                "--out",
                "r",
                "--force",
            ]
            measure(f"skna analyze, {hours} h", command, folder)


if __name__ == "__main__":
    main()
