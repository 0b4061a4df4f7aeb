"""After a drop-out, an analysis uses the summaries and beats that the board kept."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import skna
from nerve_support import analysed
from skna.analysis import Segment, Settings, analyse, open_sources
from skna.analysis.sources import Asked, choose
from skna.analysis.summaries import with_rows_to_the_end

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
ROWS = ("iskna_1", "tvskna_1", "flags_1")
SEGMENTS = [Segment("across", 4.9, 16.95), Segment("inside", 11.9, 19.95)]


@pytest.fixture(scope="module")
def whole(micropython, data, tmp_path_factory):
    """A lead whose QRS leaks far into the band."""
    path, lead = tmp_path_factory.mktemp("board") / "a.xdf", skna.read(data / "ptb/s0010_re")["vx"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        with skna.record(path, "sim", seconds=24, raw=True, beats=1, sim_source=[lead]) as recorder:
            recorder.wait()
        return open_sources(path)


def after_losing(whole, names=(), from_s=10, to_s=21, beats=True):
    def lost(signal):
        first, end = (round((at_s - signal.start_s) * signal.fs) for at_s in (from_s, to_s))
        samples = signal.samples.copy()
        samples[first:end] = np.nan
        return replace(signal, samples=samples if end < len(samples) else samples[:first])

    kept = [each for each in whole.recording if beats or not each.name.startswith("gated")]
    recording = skna.Recording(tuple(lost(each) if each.name in names else each for each in kept))
    sources = choose(with_rows_to_the_end(recording), Asked())
    sources.beats = whole.beats if beats else []
    return analyse(sources, Settings(entropy="none"), SEGMENTS)


def of_board(analysis, segment):
    return {(each.envelope, each.name): each for each in analysis.channels[-1].segments[segment].indices}


@pytest.mark.slow
@pytest.mark.parametrize("to_s", [21, 99])
def test_summaries_give_what_the_lost_rows_would_have(whole, to_s):
    before, after = after_losing(whole), after_losing(whole, ["ecg_1", *ROWS], to_s=to_s)
    for segment in (1, 2):
        true, found = of_board(before, segment), of_board(after, segment)
        for key in (("iskna", "mean"), ("iskna", "sd"), ("iskna", "max"), ("tvskna1", "mean")):
            assert found[key].value == pytest.approx(true[key].value, rel=0.01) and "summaries" in found[key].note
        for envelope in ("iskna_heart_free", "tvskna1_heart_free"):
            assert found[envelope, "mean"].value == pytest.approx(true[envelope, "mean"].value, rel=0.03)
        assert after.channels[-1].segments[segment].usable > 0.98
    for key in (("tvskna1", "sd"), ("iskna_heart_free", "max"), ("iskna", "burst_rate")):
        assert np.isnan(found[key].value) and "no usable samples" not in found[key].note
    ((start_s, end_s),) = next(each.spans_s for each in after.channels[-1].findings if each.code == "summaries")
    assert (start_s, end_s) == pytest.approx((10, min(to_s, 24)), abs=0.2)
    assert after.segments[0].end_s == pytest.approx(24, abs=0.2)
    (lead,), (_, board) = before.hearts, after.hearts
    rates = [next(i.value for i in each.segments[2].indices if i.name == "heart_rate_bpm") for each in (lead, board)]
    assert rates[1] == pytest.approx(rates[0], rel=0.002)


def test_a_flagged_summary_is_not_used(whole):
    flagged = [replace(s, samples=s.samples + 4) if s.name == "summary_flags_1" else s for s in whole.recording]
    found = of_board(after_losing(replace(whole, recording=flagged), ROWS), 2)["iskna", "mean"]
    assert np.isnan(found.value) and found.note == "no usable samples"


def test_rows_that_outlast_the_raw_samples_are_gated_by_the_boards_beats_or_else_not_called_heart_free(whole):
    true, key = of_board(after_losing(whole), 2), ("tvskna1_heart_free", "mean")
    assert true["tvskna1", "mean"].value > 1.1 * true[key].value
    assert of_board(after_losing(whole, ["ecg_1"]), 2)[key].value == pytest.approx(true[key].value, rel=0.02)
    without = after_losing(whole, ["ecg_1"], beats=False)
    found = of_board(without, 2)
    assert np.isnan([found[key].value, found["iskna", "burst_rate"].value]).all() and "no beats" in found[key].note
    assert found["tvskna1", "mean"] == true["tvskna1", "mean"]
    assert "no-heartbeat" in [each.code for each in without.channels[-1].findings]


@pytest.mark.slow
def test_a_real_drop_out_longer_than_the_backlog(micropython, tmp_path):
    with skna.record(tmp_path / "a.xdf", "sim-ble", seconds=66, channels=8, sim_faults=["dropout=2:61"]) as recorder:
        recorder.wait()
    result = analysed(tmp_path / "a.xdf", None, None, channel="iskna_1", segments=[("late", 53.9, 61.95)])
    row = result.indices.query("label == 'late' and envelope == 'iskna' and `index` == 'mean'").iloc[0]
    assert row.value == pytest.approx(skna.read(tmp_path / "a.xdf")["askna_1"].samples[54:62].mean())
    assert row.usable > 0.98 and "summaries" in row.note
