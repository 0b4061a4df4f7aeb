"""The released commit beside this one: its boards, its host, and its files on a board."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

import skna
import support
from skna_sim.board import SimulatedBoard
from skna_tools.firmware import bundle, flash

pytestmark = pytest.mark.not_on_arm
RELEASE = "90b9686"
FOLDERS = ("shared_coeffs", "device", "host", "hil", "tools")
RECORDING = ["--seconds", "3", "--channels", "2", "--raw", "--beats", "1", "--json"]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Runs the released `skna`, and returns its JSON."""
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "archive", RELEASE, *FOLDERS], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs commit {RELEASE} in the history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(str(folder / each) for each in FOLDERS)}
        command = [sys.executable, "-m", "skna_tools", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, input="", timeout=300)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_either_host_records_either_board_and_a_flash_replaces_the_old_layout(simulated, released, cli, tmp_path):
    pytest.importorskip("tty", reason="needs pseudo-terminals")
    from skna_sim.server import Server

    (drive := tmp_path / "drive").mkdir()
    with Server(lambda: SimulatedBoard(folder=drive)) as server:
        device = ["--device", f"serial:{server.port}"]
        released("flash", *device, "--json")
        assert (drive / "lib/skna_device/extras.mpy").exists()
        by_new_host = cli("record", *device, "--out", "old.xdf", *RECORDING).json()

        (drive / "lib/skna_device/kernels/NOTICE.txt").write_text("as beside the ARM kernels")
        (drive / "lib/skna_coeffs/mine.json").write_text("{}")
        key = (drive / "skna.key").read_bytes()
        target = flash.flash(server.port).target
        by_old_host = released("record", *device, "--out", "new.xdf", *RECORDING)

    for result in (by_new_host, by_old_host):
        assert (result["samples"], result["samples_lost"], result["restarts"]) == (3000, 0, 0)
    old, new = support.load_xdf("old.xdf"), support.load_xdf("new.xdf")
    for name in ("SKNA", "ECG", "Summary"):
        assert old[name]["time_series"].shape == new[name]["time_series"].shape
        assert np.nanmedian(new[name]["time_series"]) == pytest.approx(np.nanmedian(old[name]["time_series"]), rel=0.2)
    assert len(skna.read("new.xdf")) == len(skna.read("old.xdf"))

    found = {path.relative_to(drive / "lib").as_posix() for path in (drive / "lib").rglob("*")}
    files = {*bundle.library(target.board, target.arch), "skna_coeffs/mine.json"}
    assert found == files | {folder.as_posix() for name in files for folder in Path(name).parents[:-1]}
    assert (drive / "skna.key").read_bytes() == key
