"""Our BIDS export, held against the XDF that it came from and against the BIDS validator."""

import json
import os
import subprocess
from dataclasses import astuple, replace
from pathlib import Path

import bids_validator_deno
import deno
import numpy as np
import pytest

import skna
from skna.io.formats.xdf import placing, rows

OUT = "study/sub-01/ses-1/beh/sub-01_ses-1_task-cold_physio.tsv.gz"
LABELS = ['=SUM(A1) "kalt", Größe', "n/a", "'quoted'"]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "x.xdf"
    with skna.record(
        path, "sim", seconds=5, channels=2, raw=True, sim_faults=["drift=0.02", "stall=2:0.9"]
    ) as recorder:
        for label in LABELS:
            recorder.mark(label)
        recorder.wait()
    return path


def test_it_reads_back_equal(cli, recorded, monkeypatch):
    original = skna.read(recorded)
    monkeypatch.setattr(rows, "_BLOCK_BYTES", 1000)
    monkeypatch.setattr(placing, "BLOCK_VALUES", 1000)
    assert cli("export", recorded, "--out", OUT).status == 0
    exported = skna.read(OUT)
    assert np.isnan(original[0].samples).any() and set(LABELS) < {event.label for event in original.events}
    for before, after in zip(original, exported, strict=True):
        np.testing.assert_array_equal(after.samples, before.samples)
        assert astuple(replace(after, samples=None)) == astuple(replace(before, samples=None))
    assert exported.events == original.events
    assert len(skna.read(OUT.replace("_physio", "_recording-ecg_physio"))) == 2


@pytest.mark.parametrize(("spoilt", "errors"), [(False, set()), (True, {"SIDECAR_KEY_REQUIRED"})])
def test_the_bids_validator_passes_it_and_can_fail(cli, recorded, spoilt, errors):
    assert cli("export", recorded, "--out", OUT).status == 0
    if spoilt:
        sidecar = next(Path("study").rglob("*ecg_physio.json"))
        sidecar.write_text(sidecar.read_text().replace("StartTime", "Start"))
    # With no permission to use the network.
    validator = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    command = [deno.find_deno_bin(), "run", "--allow-read", "--allow-env", "--allow-sys", "--allow-run=git", validator]
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(Path("deno").absolute())}
    arguments = ["study", "--format", "json", "--max-rows", "-1"]
    found = json.loads(subprocess.run([*command, *arguments], capture_output=True, timeout=120, env=environment).stdout)
    assert {issue["code"] for issue in found["issues"]["issues"] if issue["severity"] == "error"} == errors
    assert found["summary"]["totalFiles"] == 9


def test_a_second_recording_joins_the_data_set_and_nothing_is_replaced(cli, recorded):
    cli("export", recorded, "--out", OUT)
    Path("study/dataset_description.json").write_text("mine")
    assert "exists" in cli("export", recorded, "--out", OUT).err
    assert cli("export", recorded, "--out", OUT.replace("01", "02"), "--force").status == 0
    assert Path("study/dataset_description.json").read_text() == "mine"


def test_the_remedies_for_a_name_or_place_that_bids_forbids_work(cli, recorded):
    for out, status in [("night.tsv.gz", 2), ("sub-01_task-a_physio.tsv.gz", 0)]:
        result = cli("export", recorded, "--out", out)
        assert result.status == status
        followed = cli("export", recorded, "--out", result.err.split()[-1].removesuffix("."))
        assert (followed.status, followed.err) == (0, "Warning: SIMULATED: a simulated board made this recording.\n")
