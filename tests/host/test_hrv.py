import numpy as np
import pytest

import skna
from skna.heart import beat_files, intervals

pytestmark = pytest.mark.filterwarnings("ignore:LF and HF")


def times(rr_ms):
    return np.append(0, np.cumsum(rr_ms)) / 1000


def modulated(mean_ms, *waves, seconds=600):
    """Each interval has the value of the sinusoids at its end."""
    at_s = [0.0]
    while at_s[-1] < seconds:
        end_s = at_s[-1] + mean_ms / 1000
        for _ in range(5):
            end_s = at_s[-1] + (mean_ms + sum(size * np.sin(2 * np.pi * f_hz * end_s) for f_hz, size in waves)) / 1000
        at_s.append(end_s)
    return np.array(at_s)


def test_the_time_domain_equals_neurokit(data):
    import neurokit2

    compared = 0
    for path in sorted(data.glob("gudb-beats/s0*_sitting_cs.tsv")):
        beats = np.loadtxt(path, int)
        ours = skna.hrv(beats / 250)
        if not ours.removed:
            theirs = neurokit2.hrv_time(beats, 250).iloc[0]
            wanted = theirs[["HRV_MeanNN", "HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]].tolist()
            assert [ours.mean_rr_ms, ours.sdnn_ms, ours.rmssd_ms, ours.pnn50_percent] == pytest.approx(wanted, rel=1e-9)
            compared += 1
    assert compared >= 5


@pytest.mark.parametrize(("mean_ms", "high_hz"), [(800, 0.25), (1000, 0.3), (600, 0.35)])
def test_lf_and_hf_are_half_the_squared_amplitudes(mean_ms, high_hz):
    result = skna.hrv(modulated(mean_ms, (0.1, 30), (high_hz, 20)))
    assert (result.lf_ms2, result.hf_ms2, result.lf_hf) == pytest.approx((450, 200, 2.25), rel=0.015)


def test_dc_of_a_sinusoid():
    """Anchors cover the half period in which it rises, and so are centred half a step after the zero crossing."""
    step = 0.6180339
    rr_ms = 800 + 30 * np.sin(step * np.arange(20_000))
    wanted_ms = 30 / np.pi * (np.sin(step / 2) + np.sin(3 * step / 2))
    assert skna.deceleration_capacity(rr_ms) == pytest.approx(wanted_ms, rel=0.002)


def test_nothing_spans_a_gap():
    rr_ms = [800] * 30 + [10_000] + [1000] * 30
    result = skna.hrv(times(rr_ms))
    assert (result.rmssd_ms, result.intervals, result.mean_rr_ms) == (
        pytest.approx(0, abs=1e-9),
        60,
        pytest.approx(900),
    )
    assert np.isnan(result.lf_ms2)
    with pytest.warns(skna.SknaWarning, match="undefined"):
        assert np.isnan(skna.deceleration_capacity(rr_ms))


def test_by_the_papers_rule_ectopic_intervals_go_and_a_true_change_of_rate_stays():
    rr_ms = [400, 800, 810, 500, 1100, 790, 800, 800, 560, 555, 560, 550, 560, 1120, 560]
    removed = np.flatnonzero(~intervals.Intervals.of(rr_ms, "paper").normal)
    assert removed.tolist() == [0, 3, 4, 8, 13]


@pytest.mark.parametrize("ectopic_ms", [[620, 980], [635, 750], [990], [650, 990]])
def test_an_interval_just_beyond_the_limit_is_no_new_rate(ectopic_ms):
    rr_ms = np.array([800] * 5 + ectopic_ms + [800] * 5)
    np.testing.assert_array_equal(intervals.Intervals.of(rr_ms, "paper").normal, np.abs(rr_ms - 800) <= 160)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: skna.hrv([0, 250, 500, 750]), "in seconds"),
        (lambda: skna.hrv([0.8, 0.81, 0.79]), "cumulative sum"),
        (lambda: skna.hrv([1.0]), "no heart rate"),
        (lambda: skna.deceleration_capacity([0.8] * 50), "in ms"),
    ],
)
def test_a_wrong_unit_or_kind_is_refused(call, message):
    with pytest.raises(skna.SknaError, match=message):
        call()


@pytest.mark.parametrize(
    ("path", "fs", "count", "first_ms"),
    [
        ("polar-rr/rest_rri.txt", None, 911, 1114),
        ("gudb-beats/s00_maths_cs.tsv", 250, 144, 884),
        ("mitdb/100.atr", None, 2273, 293 / 0.36),
    ],
)
@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_files_of_beats(data, path, fs, count, first_ms):
    series = beat_files.read_beats(data / path, fs, None).series
    assert series.intervals.rr_ms[0] == pytest.approx(first_ms)
    assert len(series.times_s) == count


def test_a_polar_file_lasts_as_long_as_its_header_says(data):
    series = beat_files.read_beats(data / "polar-rr/exercise_rri.hrm", None, None).series
    assert series.times_s[-1] == pytest.approx(42 * 60 + 41.7, abs=2)


@pytest.mark.parametrize(
    "text", ["RR\n" + "0,812\r\n0,79\r\n" * 9, "812\n790\n" * 9, "\n".join(map(str, times([812, 790] * 9)))]
)
def test_a_plain_list_says_how_it_was_read(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    with pytest.warns(skna.SknaWarning, match="is read as"):
        assert beat_files.read_beats(tmp_path / "a.txt", None, None).series.intervals.rr_ms == pytest.approx(
            [812, 790] * 9
        )


@pytest.mark.parametrize(
    ("path", "fs"), [("biosppy/ecg.txt", None), ("neurokit/ecg_1000hz.csv", 1000), ("mitdb/100", None)]
)
def test_a_signal_is_not_taken_for_beats(data, path, fs):
    assert beat_files.read_beats(data / path, fs, None) is None


def test_a_list_is_not_both_sample_numbers_and_ms(tmp_path):
    (tmp_path / "a.txt").write_text("812\n790\n" * 9)
    with pytest.raises(skna.SknaError, match="not both"):
        beat_files.read_beats(tmp_path / "a.txt", 500, "ms")


def test_a_rate_against_the_annotations_own_is_announced(data):
    with pytest.warns(skna.SknaWarning, match="360 Hz. Using 250 Hz"):
        assert beat_files.read_beats(data / "mitdb/100.atr", 250, None).series.intervals.rr_ms[0] == pytest.approx(1172)


@pytest.mark.parametrize("lost", ["NaN", "#DIV/0!", "about 0.8"])
@pytest.mark.parametrize("row", [0, 20])
def test_a_lost_value_in_a_list_is_named(tmp_path, lost, row):
    (tmp_path / "a.csv").write_text("\n".join(["rr", *["0.8"] * row, lost, *["0.81"] * 30]))
    with pytest.raises(skna.SknaError, match=f"Line {row + 2} "):
        beat_files.read_beats(tmp_path / "a.csv", None, None)
