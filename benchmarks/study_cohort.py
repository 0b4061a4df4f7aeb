"""`skna study` on 24 subjects of 10 minutes at 4 kHz: on the cores, from the cache, and on a local Dask cluster.

`python benchmarks/study_cohort.py bands` gives instead the verdicts on cohorts whose effect lies in a known band.
Unix only.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from skna.studies.example import PROTOCOL, Example, write_example


def study(label: str, manifest: Path, out: Path, *options: str) -> dict[str, Any]:
    command = [sys.executable, "-m", "skna_tools", "study", manifest, "--out", out, "--json", *options]
    began, before_s = time.perf_counter(), _cpu_s()
    result: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(f"{label:36} {time.perf_counter() - began:5.0f} s, {_cpu_s() - before_s:4.0f} s of CPU", flush=True)
    if result["failed"]:
        raise SystemExit("Some files failed.")
    return result


def _cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def speed(folder: Path) -> None:
    import distributed

    manifest = write_example(folder, Example(24, PROTOCOL[:6], segment_s=20, pause_s=80))
    study("2 jobs", manifest, folder / "cores", "--jobs", "2")
    study("from the cache", manifest, folder / "cores", "--force")
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        study("Dask (CPU without its 2 workers)", manifest, folder / "dask", "--scheduler", cluster.scheduler_address)
    tables = list((folder / "cores").glob("*.csv"))
    if other := [each.name for each in tables if each.read_bytes() != (folder / "dask" / each.name).read_bytes()]:
        raise SystemExit(f"Dask gave other tables: {', '.join(other)}")
    print(f"All {len(tables)} tables are the same, byte for byte.")


def bands(folder: Path) -> None:
    for band_hz in ((600, 1000), (150, 500)):
        cohort = Example(24, ("baseline", "pain"), effect_hz=band_hz)
        manifest = write_example(folder / str(band_hz[0]), cohort)
        result = study("An effect in {}-{} Hz".format(*band_hz), manifest, manifest.with_name("study"))
        for row in result["verdicts"]:
            if row["index"] in ("iskna_mean", "tvskna1_mean"):
                print("  {index:13} {arm:11} AUC {auc:.2f} against {reference_auc:.2f}: {verdict}".format(**row))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (bands if sys.argv[1:] == ["bands"] else speed)(Path(scratch))
