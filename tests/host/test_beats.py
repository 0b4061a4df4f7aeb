import numpy as np
import pytest
from scipy import signal

import skna
import support
from heart_support import HOST_KINDS, KINDS, ecg, errors, f1_percent, labelled


def test_the_mit_bih_records(data):
    counts = sum(
        errors(true, skna.detect_beats(x, 360), 360) for x, true in (labelled(data, r) for r in ("100", "105", "208"))
    )
    assert f1_percent(counts) >= 99.3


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
