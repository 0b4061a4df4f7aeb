"""A board's own recordings through `skna export`, `run`, `validate` and `analyze`."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
from skna.analysis.markers import users_markers

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")


@pytest.fixture(scope="module")
def two_boards(micropython, tmp_path_factory):
    """The first runs 2 % fast, and the second restarts."""
    folder, faults = tmp_path_factory.mktemp("boards"), ["1/drift=0.02", "2/drift=0.003", "2/reboot=3.1"]
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", skna.SknaWarning)
        patch.setenv("SKNA_CONFIG_DIR", str(folder))
        with skna.record(folder / "a.xdf", ["sim", "sim"], seconds=8, raw=True, sim_faults=faults) as recorder:
            recorder.wait()
    return folder / "a.xdf"


def test_run_gives_the_boards_own_rows_from_its_raw_samples(two_boards, cli):
    assert cli("run", two_boards, "--channel", "ecg_1@1", "--out", "b.csv").status == 0
    rows, own = pd.read_csv("b.csv"), skna.read(two_boards)["iskna_1@1"]
    np.testing.assert_allclose(rows.iskna_uv, own.samples[: len(rows)], atol=1e-6)
    np.testing.assert_allclose(rows.time_s, own.start_s + np.arange(len(rows)) / own.fs, atol=0.001)
    iskna, _ = cli("validate", two_boards, "--channel", "ecg_1@1", "--json").json()["comparisons"]
    assert iskna["mean_uv"] == pytest.approx(rows.iskna_uv[rows["flags"] == 0].mean(), rel=0.005)
    assert abs(iskna["published"]["mean_percent"]) < 2


@pytest.mark.parametrize(("out", "read_back"), [("b.csv", "b_ecg_board{}.csv"), ("b.bdf", "b_board{}.bdf")])
def test_each_boards_export_reads_back_whole_despite_a_restart(two_boards, cli, out, read_back):
    assert cli("export", two_boards, "--out", out).status == 0
    for number in (1, 2):
        stored, exported = skna.read(two_boards)[f"ecg_1@{number}"], skna.read(read_back.format(number))[0]
        assert (exported.fs, exported.converter) == (pytest.approx(stored.fs, rel=1e-4), "ADS1299")
        first = np.argmax(np.isfinite(exported.samples))  # a BDF file starts with the first board
        np.testing.assert_allclose(exported.samples[first:], stored.samples, atol=0.03)


def test_a_file_that_ends_in_zeros_is_read_up_to_them_and_one_with_a_hole_is_refused(two_boards, cli):
    content = two_boards.read_bytes()
    kept = len(content) // 3
    Path("tail.xdf").write_bytes(content[:kept] + bytes(70_000))
    result = cli("export", "tail.xdf", "--out", "b.csv")
    assert (result.status, "cut short" in result.err, "Traceback" in result.err) == (0, True, False)
    part_uv = pd.read_csv("b_ecg_board1.csv").iloc[:, 1]
    assert len(part_uv) > 1000
    np.testing.assert_allclose(part_uv, skna.read(two_boards)["ecg_1@1"].samples[: len(part_uv)], atol=1e-6)
    assert cli("analyze", "tail.xdf", "--channel", "iskna_1@1", "--out", "r").status == 0
    Path("hole.xdf").write_bytes(content[:kept] + bytes(8192) + content[kept + 8192 :])
    result = cli("export", "hole.xdf", "--out", "c.csv")
    assert (result.status, "damaged" in result.err, Path("c.csv").exists()) == (2, True, False)


def test_a_gap_in_a_boards_features_is_a_finding(two_boards, cli):
    cli("analyze", two_boards, "--channel", "iskna_1@2", "--out", "r")
    (gap,) = pd.read_csv("r/warnings.csv").query("code == 'gaps'").itertuples()
    assert gap.start_s < 3.1 < 5 < gap.end_s


@pytest.mark.parametrize(("out", "read_back"), [(None, None), ("b.bdf", "b_board2.bdf")])
def test_a_boards_restart_is_no_marker_of_the_users(two_boards, cli, out, read_back):
    assert not out or cli("export", two_boards, "--out", out).status == 0
    events = skna.read(read_back or two_boards).events
    assert "restart@2" in [event.label for event in events] and not users_markers(events)
