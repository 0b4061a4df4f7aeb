import warnings

import numpy as np
import pytest
from scipy import signal

import skna
import support
from heart_support import (
    HOST_KINDS,
    KINDS,
    NORMAL,
    ecg,
    errors,
    f1_percent,
    hum,
    labelled,
    motion,
    noisy_spells,
    sinus_times,
)
from skna.heart import detect_in


def test_the_mit_bih_records(data):
    counts = sum(
        errors(true, skna.detect_beats(x, 360), 360) for x, true in (labelled(data, r) for r in ("100", "105", "208"))
    )
    assert f1_percent(counts) >= 99.7


@pytest.mark.parametrize("fs", [250, 500, 1000, 4000, 10_000])
def test_any_rate_and_either_polarity(data, fs):
    x, true = labelled(data, "208")
    x, true = signal.resample_poly(x[:36_000], fs, 360), np.rint(true[true < 36_000] * fs / 360).astype(int)
    found = skna.detect_beats(x, fs)
    assert errors(true, found, fs)[1:].sum() <= 1
    np.testing.assert_array_equal(skna.detect_beats(50_000 - x, fs), found)


@pytest.mark.parametrize("kind", KINDS | HOST_KINDS)
def test_kinds_of_rhythm_and_shape(kind):
    times_s, shapes = (KINDS | HOST_KINDS)[kind]
    assert (
        f1_percent(errors(np.rint(times_s * 500).astype(int), skna.detect_beats(ecg(times_s, 500, shapes), 500), 500))
        > 98
    )


def test_beats_are_timed_to_the_sample_across_chunks(monkeypatch):
    monkeypatch.setattr("skna.heart.beats._CHUNK_S", 40)
    true = np.cumsum(np.random.default_rng(0).integers(700, 900, 150))
    assert np.abs(skna.detect_beats(ecg(true / 1000, 1000, noise_uv=2), 1000) - true).max() <= 1


def test_times_do_not_hop_between_the_tips_of_a_notched_qrs():
    true = 500 + 800 * np.arange(60)
    shapes = [((-0.02, 0.005, -400), (0, 0.005, 400), (0.015, 0.005, second)) for second in (340, 360, 440)]
    assert np.abs(skna.detect_beats(ecg(true / 1000, 1000, shapes, 2), 1000) - true).max() <= 1


@pytest.mark.parametrize("start_s", [0, 20.45])
@pytest.mark.parametrize(
    "junk",
    [np.zeros(10_000), np.full(10_000, 187_500), support.noise(50_000, 10, 1000)],
    ids=["zeros", "rail", "noise"],
)
def test_beats_resume_within_3_s_of_junk(start_s, junk):
    true_s = 0.5 + 0.8 * np.arange(60)
    x = ecg(true_s, 1000)
    x[round(1000 * start_s) :][:10_000] = junk
    found_s = skna.detect_beats(x, 1000) / 1000

    def clear(times_s):
        return times_s[(times_s < start_s - 3) | (times_s > start_s + 13)]

    assert clear(found_s) == pytest.approx(clear(true_s), abs=0.005)
    assert np.count_nonzero((found_s > start_s + 2) & (found_s < start_s + 8)) <= 3


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_hum_alone_has_no_heart_rate(hum_hz):
    with pytest.warns(skna.SknaWarning, match="No heart rate"):
        assert skna.detect_beats(support.tone(hum_hz, 2000, 30, 1000) + support.noise(1, 30, 1000), 1000).size == 0


def series(x, fs):
    return detect_in(skna.Signal("ECG", fs, "uV", x))


@pytest.mark.parametrize("fs", [250, 500, 1000])
@pytest.mark.parametrize("mains_hz", [49.8, 50, 50.2, 59.8, 60, 60.2])
def test_hum_and_its_harmonics_do_not_move_the_beats(fs, mains_hz):
    true_s = sinus_times(70, swing=0.006)  # an RMSSD of 5 ms
    x = ecg(true_s, fs)
    found_s = series(x + hum(2000, mains_hz, len(x), fs), fs).times_s
    assert found_s == pytest.approx(true_s, abs=0.0007)
    assert skna.hrv(found_s).rmssd_ms == pytest.approx(skna.hrv(true_s).rmssd_ms, rel=0.02)


@pytest.mark.parametrize("lead", ["ii", "avf", "v2"])
def test_nor_those_of_real_leads_whose_qrs_is_small_and_notched(data, lead):
    x = skna.read(data / "ptb/s0010_re")[lead].samples
    clean, humming = (series(each, 1000) for each in (x, x + hum(2000, 49.8, len(x), 1000)))
    assert clean.intervals.normal.all()
    assert humming.intervals.rr_ms == pytest.approx(clean.intervals.rr_ms, abs=0.2)


def test_real_motion_noise(data):
    x, true = labelled(data, "118e06")
    assert f1_percent(errors(true, skna.detect_beats(x, 360), 360)) >= 98


@pytest.mark.parametrize("record", ["100", "105", "208"])
def test_synthetic_motion_noise(data, record):
    x, true = labelled(data, record)
    x = x + motion(630, len(x), 360) * noisy_spells(len(x))
    assert f1_percent(errors(true, skna.detect_beats(x, 360), 360)) >= 98.5


@pytest.mark.parametrize("noise_uv", [2000, 20_000])
def test_a_stretch_of_heavy_noise_is_left_out_and_reported(noise_uv):
    true_s = sinus_times(375)
    x = ecg(true_s, 250)
    x[25_000:40_000] += motion(noise_uv, 15_000, 250)
    with pytest.warns(skna.SknaWarning, match="too noisy to trust"):
        result = skna.analyze(x, 250, "uV")
    heart, beats = result.summary["hearts"][0], result.beats
    assert heart["rmssd_ms"] == pytest.approx(skna.hrv(true_s).rmssd_ms, rel=0.03)
    assert 75 < heart["coverage_percent"] < 83
    assert 17 < heart["untrusted_percent"] < 25
    spans = result.warnings.query("code == 'noisy-beats'")
    assert 92 < spans.start_s.min() < spans.end_s.max() < 168
    assert not beats.normal[beats.time_s.between(102, 158)].any()
    assert beats.quality[beats.time_s < 95].min() > 0.98


def test_no_beats_are_made_up_in_noise_where_the_heart_is_gone():
    x = ecg(sinus_times(200), 250)
    x[15_000:25_000] = support.noise(300, 40, 250)
    beats = series(x, 250)
    inside = (beats.intervals.start_s > 62) & (beats.intervals.end_s < 98)
    assert not beats.intervals.normal[inside].any()


def test_a_beat_of_another_shape_is_left_out_though_it_is_on_time():
    beats = series(ecg(sinus_times(100), 500, [NORMAL] * 19 + [((0, 0.03, -1500), (0.25, 0.06, 400))]), 500)
    assert np.flatnonzero(beats.intervals.reasons == "shape").tolist() == [18, 19, 38, 39, 58, 59, 78, 79, 98]
    assert beats.quality.min() > 0.9  # it is a beat, beyond doubt


def test_a_lasting_change_of_shape_costs_few_intervals():
    true_s = sinus_times(240)
    turned = ((-0.02, 0.01, 500), (0.01, 0.012, -900), (0.26, 0.045, 200))
    intervals = series(ecg(true_s, 500, [NORMAL] * 150 + [turned] * 90), 500).intervals
    assert np.count_nonzero(~intervals.normal) <= 10
    assert intervals.rr_ms[intervals.normal] == pytest.approx(1000 * np.diff(true_s)[intervals.normal], abs=1)


_RAT = ((-0.04, 0.005, 100), (0, 0.003, 900), (0.008, 0.004, -300), (0.025, 0.012, 250))
_FAST_SHAPES = {"narrow": [_RAT], "wide": [((0, 0.03, 1500), (0.1, 0.04, -900))], "uneven": [_RAT, ((0, 0.003, 600),)]}


@pytest.mark.parametrize("shape", _FAST_SHAPES)
@pytest.mark.parametrize("per_min", [200, 230, 260, 290, 330, 450, 600])
def test_a_fast_rate_is_measured_or_refused_and_never_halved(shape, per_min):
    true_s = 0.3 + np.cumsum(np.random.default_rng(0).normal(1, 0.02, per_min // 3) * 60 / per_min)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = skna.detect_beats(ecg(true_s, 1000, _FAST_SHAPES[shape]), 1000)
    assert len(found) > 0 or per_min > 240
    assert len(found) == len(true_s) or "too fast" in str(caught[0].message)
    assert not found.size or 60_000 / np.median(np.diff(found)) == pytest.approx(per_min, rel=0.03)


def test_an_analysis_gives_a_rat_no_rate_and_says_why():
    with pytest.warns(skna.SknaWarning) as caught:
        result = skna.analyze(ecg(0.3 + np.arange(110) / 5.5, 1000, [_RAT]), 1000, "uV", entropy="none")
    said = " ".join(str(each.message) for each in caught)
    assert (result.summary["hearts"], "too fast" in said, "ectopic" in said) == ([], True, False)


def _without_a_heart(kind, seed):
    generator, t = np.random.default_rng(seed), np.arange(30_000) / 500
    white = generator.normal(size=len(t))
    return (
        3 * white
        + {
            "white": 100 * white,
            "drift": 10 * white.cumsum(),
            "motion": motion(900, len(t), 500, seed),
            "spikes": 20 * generator.standard_t(1.5, len(t)),
            "pops": signal.lfilter([900], [1, -0.96], generator.random(len(t)) < 0.0024),
            "muscle in step": 300 * white * (t % 0.8 < 0.15),
            "alpha": signal.sosfilt(signal.butter(2, (9, 11), "bandpass", fs=500, output="sos"), 400 * white),
        }[kind]
    )


@pytest.mark.filterwarnings("ignore:.*too fast")
@pytest.mark.parametrize("kind", ["white", "drift", "motion", "spikes", "pops", "muscle in step", "alpha"])
def test_noise_is_no_heart(kind):
    assert not any(series(_without_a_heart(kind, seed), 500).is_a_heart() for seed in range(8))


@pytest.mark.parametrize("kind", ["fibrillation", "bigeminy with large ectopics", "slow", "fast", "paced"])
def test_an_odd_heart_is_still_one(kind):
    times_s, shapes = KINDS[kind]
    assert series(ecg(times_s, 500, shapes), 500).is_a_heart()


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
@pytest.mark.parametrize("fs", [100, 128, 1000])
@pytest.mark.parametrize("seconds", [0.5, 1, 1.3, 2.1, 3, 4.5])
def test_a_short_signal_gives_the_beats_that_it_can(fs, seconds):
    true_s = 0.4 + 0.8 * np.arange(8)
    found_s = series(ecg(true_s, fs)[: round(seconds * fs)], fs).times_s
    assert found_s == pytest.approx(true_s[true_s < seconds - 0.05] if seconds >= 1 else [], abs=0.005)


def test_no_interval_spans_two_chunks_that_time_their_beats_by_different_tips(monkeypatch):
    monkeypatch.setattr("skna.heart.beats._CHUNK_S", 100)
    true_s, sizes = sinus_times(250), np.linspace(0.8, 1.2, 250)
    shapes = [((0, 0.009, 1000), (0.03, 0.009, -1000 * size)) for size in sizes]
    beats = series(ecg(true_s, 500, shapes), 500)
    assert np.ptp(beats.times_s - true_s) > 0.025
    normal = beats.intervals.normal
    assert np.count_nonzero(~normal) == 2
    assert beats.intervals.rr_ms[normal] == pytest.approx(1000 * np.diff(true_s)[normal], abs=1)
