"""From a simulated board's sensors to `skna analyze`, directly and through each export."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyxdf

import skna
from nerve_support import analysed, index

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
BIDS = "study/sub-1/beh/sub-1_task-a_physio.tsv.gz"


def record(path, device="sim", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        with skna.record(path, device, motion=True, **options) as recorder:
            recorder.wait()
    return path


@pytest.fixture(scope="module")
def moved(micropython, tmp_path_factory):
    """Its converter is 2 % fast, and its accelerometer is unplugged for a while."""
    path, faults = tmp_path_factory.mktemp("board") / "a.xdf", ["move=6:3", "drift=0.02", "motion-pulled=13:4"]
    return record(path, seconds=23, raw=True, belt=True, position=True, sim_faults=faults)


def assert_flagged(result, channels):
    for code, span_s, slack_s in (("motion", [5.5, 9.5], 0.15), ("no-motion-data", [13, 17.5], 0.7)):
        found = result.warnings[result.warnings.code == code]
        assert found.channel.tolist() == channels
        np.testing.assert_allclose(found[["start_s", "end_s"]].astype(float), [span_s] * len(channels), atol=slack_s)


@pytest.mark.slow
def test_a_movement_is_flagged_the_belt_gives_the_breath_and_the_position_is_nowhere(moved, tmp_path):
    result = analysed(moved, None, None, out=tmp_path)
    assert_flagged(result, ["ecg_1", "board_1"])
    assert result.summary["hearts"][0]["breathing_bpm"] == pytest.approx(15, abs=0.3)
    (stream,) = [each for each in pyxdf.load_xdf(moved)[0] if each["info"]["type"] == ["Position"]]
    latitude = f"{stream['time_series'][0, 0]:.6f}"[:-2]
    written = [path.read_text("utf-8") for path in tmp_path.glob("*.csv")] + [repr(skna.read(moved).events)]
    assert not any(f",{latitude}" in text or f"={latitude}" in text for text in written)
    assert [each.name for each in skna.read(moved)][-4:] == ["accel_x", "accel_y", "accel_z", "belt"]
    assert set(result.indices.label) == {"all", "1"}


@pytest.mark.parametrize(
    ("out", "source", "motion", "channels"),
    [
        ("b.bdf", "b.bdf", None, ["ecg_1", "board_1"]),
        (BIDS, BIDS, None, ["ecg_1", "board_1"]),
        ("b.csv", "b_ecg.csv", "b_motion.csv", ["ecg_1_ads1299"]),
    ],
)
def test_each_export_gives_the_same_movement(moved, cli, out, source, motion, channels):
    assert cli("export", moved, "--out", out).status == 0
    assert_flagged(analysed(source, None, None, motion=motion), channels)
    assert not list(Path().rglob("*position*"))


def test_the_belt_gives_a_rate_without_any_beats(moved):
    features = [signal for signal in skna.read(moved) if signal.kind]
    assert index(analysed(features, None, None), "belt", "breathing_bpm")[0] == pytest.approx(15, abs=0.3)


@pytest.mark.slow
def test_features_alone_are_flagged_too_and_a_still_board_is_not(micropython, cli):
    record("a.xdf", ["sim", "sim"], seconds=12, sim_faults=["2/move=6:3"])
    still, moving = cli("analyze", "a.xdf", "--out", "r", "--json").json()["channels"]
    assert ["motion" in [each["code"] for each in channel["findings"]] for channel in (still, moving)] == [False, True]
    assert still["motion_share"] == 0 and moving["motion_share"] == pytest.approx(4 / 11.5, abs=0.04)
    start_s, end_s = pd.read_csv("r/warnings.csv").query("code == 'motion'")[["start_s", "end_s"]].iloc[0]
    iskna, flags = (skna.read("a.xdf")[f"{name}_1@2"] for name in ("iskna", "flags"))
    times_s = iskna.start_s + np.arange(len(iskna.samples)) / iskna.fs
    settled = times_s > skna.read("a.xdf")["accel_x@2"].start_s + 0.45
    kept = settled & (flags.samples == 0) & ((times_s < start_s) | (times_s > end_s))
    assert moving["still_askna"] == pytest.approx(iskna.samples[kept].mean(), rel=0.01) != moving["askna"]
