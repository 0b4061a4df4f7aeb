"""Read an hour of CSV, 2 channels at 1 kHz, beside the last release and beside pandas alone.

The release comes from this repository's history. Each reading is a fresh process, and its imports are not timed.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from before_and_now import ROOT, extract_release

ROWS, REPEATS = 3_600_000, 3
CHILD = """
import json, sys, time
sys.path.insert(0, sys.argv[1])
import pandas, skna
assert skna.__file__.startswith(sys.argv[1])
read = pandas.read_csv if sys.argv[3] == "pandas" else skna.read
began = time.process_time()
found = read(sys.argv[2])
seconds = time.process_time() - began
peak_kb = int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
total = found.iloc[:, 1].sum() if sys.argv[3] == "pandas" else found[0].samples.sum()
print(json.dumps([seconds, peak_kb / 1000, float(total)]))
"""


def write_tables(folder: Path) -> dict[str, Path]:
    x_uv = np.random.default_rng(0).normal(0, 300, (ROWS, 2)).round(2)
    moments = np.datetime64("2024-01-01T23:30:00.000") + np.arange(ROWS)
    clocks = {"seconds": np.arange(ROWS) / 1000, "dates": np.datetime_as_string(moments)}
    for name, clock in clocks.items():
        table = pd.DataFrame(
            {"time_s" if name == "seconds" else "time": clock, "I_uV": x_uv[:, 0], "II_uV": x_uv[:, 1]}
        )
        table.to_csv(folder / f"{name}.csv", index=False)
    return {name: folder / f"{name}.csv" for name in clocks}


def measure(host: Path, table: Path, reader: str) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, "-c", CHILD, host, table, reader]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        extract_release(folder)
        readers = {
            "now": (ROOT / "host", "skna"),
            "release": (folder / "host", "skna"),
            "pandas": (ROOT / "host", "pandas"),
        }
        for clock, table in write_tables(folder).items():
            runs = [[measure(host, table, reader) for host, reader in readers.values()] for _ in range(REPEATS)]
            seconds, peaks_mb, totals = np.min(runs, axis=0).T
            np.testing.assert_allclose(totals, totals[0])
            for reader, each_s, peak_mb in zip(readers, seconds, peaks_mb, strict=True):
                print(f"Times as {clock}, {reader}: {each_s:.2f} CPU s, peak {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
