"""`skna.run_study` from Python, and a study that is interrupted."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import skna
from skna.studies import Example, write_example
from support import assert_equals_csv

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
QUICK = {"entropy": "none", "jobs": 1}


@pytest.fixture
def manifest(tmp_path):
    return write_example(tmp_path, Example(3, ("baseline", "pain"), 3))


@pytest.mark.slow
def test_each_dataframe_equals_the_commands_csv(cli, manifest):
    flags = ["--arm", "board-500", "--entropy", "none", "--jobs", 1, "--margin", 0.1, "--seed", 3]
    printed = cli("study", manifest, "--out", "o", *flags, "--json").json()
    result = skna.run_study(manifest, arm="board-500", margin=0.1, seed=3, **QUICK)
    tables = sorted(Path("o").glob("*.csv"))
    assert len(tables) >= 16 and len(result.verdicts)
    for table in tables:
        assert_equals_csv(getattr(result, table.stem), table)
    assert result.summary | {"report": printed["report"]} == printed
    assert "synthetic" in repr(result) and "<td>tvskna1_heart_free_mean</td>" in result._repr_html_()


@pytest.mark.slow
def test_a_dataframe_of_paths_arrays_or_recordings_gives_what_the_files_give(manifest, monkeypatch):
    monkeypatch.chdir(manifest.parent)
    expected = skna.run_study(manifest, arm="reference", **QUICK).indices
    table = pd.read_csv(manifest)
    held = {"s01.npy": np.load("s01.npy"), "s02.npy": skna.read("s02.npy", 4000, "uV"), "s03.npy": Path("s03.npy")}
    table.loc[table.file == "s02.npy", ["rate_hz", "unit"]] = np.nan
    table["file"] = [held[name] for name in table.file]
    table["channel"] = [0, 0, *[None] * 4]
    result = skna.run_study(table, arm="reference", out="o", **QUICK)
    pd.testing.assert_frame_equal(result.indices, expected)
    held["s01.npy"] *= 2
    assert skna.run_study(table, arm="reference", out="o", force=True, **QUICK).summary["cached"] == 2


def test_a_dataframe_is_checked_like_a_file(manifest):
    table = pd.read_csv(manifest).assign(file=[np.ones(9)] * 6)
    with pytest.raises(skna.SknaError, match="Row 4: it uses the same samples as row 2"):
        skna.run_study(table)
    with pytest.raises(skna.SknaError, match="or a DataFrame, not list"):
        skna.run_study([1])


def start_until_it_has_workers(*command):
    process = psutil.Popen([sys.executable, *command], stderr=subprocess.PIPE, text=True, start_new_session=True)
    while process.poll() is None:
        children = process.children()
        if any("LokyProcess" in " ".join(child.cmdline()) for child in children if child.is_running()):
            return process
        time.sleep(0.01)
    pytest.fail(f"It ended with no worker: {process.stderr.read()}")


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize(("number", "send"), [("SIGINT", "killpg"), ("SIGTERM", "kill")])
@pytest.mark.slow
def test_a_study_interrupted_as_it_starts_leaves_no_worker_and_says_how_to_resume(manifest, number, send):
    out = manifest.with_name("o")
    process = start_until_it_has_workers("-m", "skna_tools", "study", manifest, "--out", out, "--jobs", "2")
    time.sleep(0.1 if number == "SIGINT" else 0)  # the workers are importing, or are still being born
    getattr(os, send)(process.pid, signal.Signals[number])
    # The workers share this pipe, so it ends only when all of them have.
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + signal.Signals[number]
    assert said.splitlines() == ["Interrupted. Run the same command again to resume: the files that are done are kept."]


@pytest.mark.skipif(sys.platform == "win32", reason="a worker cannot tell there")
@pytest.mark.slow
def test_workers_do_not_outlive_a_script_that_is_killed(manifest):
    process = start_until_it_has_workers("-c", f"import skna; skna.run_study({str(manifest)!r}, jobs=2)")
    time.sleep(0.3)
    process.kill()
    process.communicate(timeout=60)  # idle workers would keep its pipe open for 5 minutes
    assert process.returncode == -signal.SIGKILL
