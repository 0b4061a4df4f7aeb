"""Time and peak memory of `skna run` on an hour of one channel, beside `pyskna` on the same file. Unix only."""

import os
import subprocess
import sys
import tempfile
import time

MAKE = (
    "import numpy, skna.nerve.synthetic as s; "
    "numpy.savetxt('hour.csv', s.synthetic_ecg(3600, 1000).samples_uv, '%.3f', header='ECG', comments='')"
)
PEER = "import numpy, pyskna; pyskna.extract_iSKNA(numpy.loadtxt('hour.csv', skiprows=1), 1000, 250, 480)"


def measure(
    label: str, arguments: list[str], folder: str, environment: dict[str, str] | None = None
) -> tuple[float, float]:
    """Print what a Python process took, and return its elapsed and CPU seconds."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{label} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    elapsed_s, cpu_s = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    print(f"{label:42} {elapsed_s:5.1f} s, CPU {cpu_s:5.1f} s {megabytes:5.0f} MB", flush=True)
    return elapsed_s, cpu_s


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", MAKE], cwd=folder, check=True)
        run = ["-m", "skna_tools", "run", "hour.csv", "--fs", "1000", "--unit", "uV", "--out", "out.csv", "--force"]
        for options in ("--rate 1000", "--rate 500", "--kernels viper", "--kernels arm"):
            measure(f"skna run {options}", [*run, *options.split()], folder)
        measure("pyskna (float iSKNA alone, nothing written)", ["-c", PEER], folder)


if __name__ == "__main__":
    main()
