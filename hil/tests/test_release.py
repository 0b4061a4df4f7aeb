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
from skna_sim import parts
from skna_sim.board import SimulatedBoard
from skna_tools.firmware import bundle, flash

pytestmark = pytest.mark.not_on_arm
RELEASE = "90b9686"
FOLDERS = ("shared_coeffs", "device", "host", "hil", "tools")
RECORDING = ["--seconds", "3", "--channels", "2", "--raw", "--beats", "1", "--json"]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Runs the released `skna`, and returns its JSON; or, if it is to refuse, its message."""
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "archive", RELEASE, *FOLDERS], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs commit {RELEASE} in the history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    # The release would take Adafruit's Blinka, which the tests of the PIO bring, for a board.
    (folder / "host/micropython.py").write_text("raise ImportError")

    def run(*arguments, refuses=False):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(str(folder / each) for each in FOLDERS)}
        command = [sys.executable, "-m", "skna_tools", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, input="", timeout=300)
        assert done.returncode == (2 if refuses else 0), done.stderr
        return done.stderr if refuses else json.loads(done.stdout)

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
        for command in (["record", "--out", "fast.xdf"], ["doctor"]):
            too_fast = cli(*command, *device, "--rate", 4000)
            assert (too_fast.status, "too old to record at 4000 Hz. Run `skna flash`" in too_fast.err) == (2, True)
        no_sensors = cli("record", *device, "--out", "moving.xdf", "--motion")
        assert (no_sensors.status, "too old to record motion. Run `skna flash`" in no_sensors.err) == (2, True)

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


@pytest.mark.slow
def test_it_exports_the_rest_of_a_log_with_sensors(simulated, released, cli):
    here, sensors = str(Path.cwd()), ["motion", "belt", "position"]
    config = {
        "format": 1,
        "card": {"folder": here, "sensors": sensors},
        "sensors": parts.sensors_of("pico2_w", sensors),
    }
    board = SimulatedBoard(config=config, card=here)
    for time_s in (0, 4):
        board.run_until(time_s)
    board.power_off()
    assert cli("export", "skna0001.log", "--out", "new.xdf").status == 0

    assert b"<format>3</format>" in Path("new.xdf").read_bytes()  # which it refuses, as it does format 2
    released("export", "skna0001.log", "--out", "old.xdf", "--json")
    old, new = support.load_xdf("old.xdf"), support.load_xdf("new.xdf")
    assert set(new) - set(old) == {"Motion", "Respiration"}
    np.testing.assert_array_equal(old["SKNA"]["time_series"], new["SKNA"]["time_series"])


def test_it_refuses_what_was_recorded_at_4_khz(simulated, released, cli):
    assert cli("record", "--device", "sim", "--rate", 4000, "--raw", "--seconds", 2, "--out", "a.xdf").status == 0
    here = str(Path.cwd())
    board = SimulatedBoard(config={"format": 1, "card": {"folder": here, "profile": 4000}}, card=here)
    for time_s in (0, 3):
        board.run_until(time_s)
    board.power_off()
    assert cli("export", "skna0001.log", "--out", "b.xdf").status == 0

    assert "format '2'" in released("run", "a.xdf", "--out", "c.csv", refuses=True)
    assert "newer release" in released("export", "b.xdf", "--out", "c.csv", refuses=True)
    assert "Use the newest" in released("export", "skna0001.log", "--out", "c.csv", refuses=True)
