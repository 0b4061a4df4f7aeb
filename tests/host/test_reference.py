import numpy as np
import pytest
from scipy import ndimage, signal

import skna
from skna.board.converter import resample_ideally
from skna.nerve.envelopes import band_pass
from support import noise, peer_iskna, recording, tone


@pytest.mark.parametrize("name", ["ptb", "physio-resp", "neurokit", "noise"])
@pytest.mark.parametrize(("fs", "band"), [(1000, (250, 480)), (500, (150, 240))])
def test_iskna_equals_pyskna_on_real_ecg(data, name, fs, band):
    for lead in recording(data, name):
        x = resample_ideally(lead.samples[:60_000], lead.fs, fs)
        np.testing.assert_allclose(skna.iskna(x, fs)[fs:-fs], peer_iskna(x, fs, band)[fs:-fs], rtol=1e-3)


@pytest.mark.parametrize(
    ("fs", "band"),
    [(512, (150, 240)), (2000, (250, 480)), (2048, (250, 480)), (4000, (500, 1000)), (10_000, (500, 1000))],
)
def test_the_default_band_is_the_highest_that_fits(fs, band):
    x = noise(1, 4, fs)
    np.testing.assert_allclose(skna.iskna(x, fs)[fs:-fs], peer_iskna(x, fs, band)[fs:-fs], rtol=1e-3)


@pytest.mark.parametrize(("fs", "carrier_hz"), [(500, 203), (1000, 333), (4000, 777), (1234.5, 401)])
def test_tvskna_follows_a_modulated_tone_through_offset_and_hum(fs, carrier_hz):
    t = np.arange(round(6 * fs)) / fs
    x = tone(carrier_hz, 2, 6, fs) * (1 + 0.5 * np.sin(2 * np.pi * t)) + 150_000 + tone(60, 2000, 6, fs)
    expected = 2 * (1 + 0.5 * np.sinc(0.1) * np.sin(2 * np.pi * t))
    middle = (t > 1) & (t < 5)
    np.testing.assert_allclose(skna.tvskna(x, fs)[middle], expected[middle], rtol=0.01)


def test_tvskna_equals_the_hilbert_transform_of_the_peers_band():
    import pyskna

    x = noise(1, 10, 1000)
    band = pyskna.extract_iSKNA(x / 1e6, 1000, 160, 480)["FilteredEKG"]
    expected = ndimage.uniform_filter1d(abs(signal.hilbert(band)), 100)
    np.testing.assert_allclose(skna.tvskna(x, 1000)[1000:-1000], expected[1000:-1000], rtol=1e-3)


@pytest.mark.parametrize("samples", [582, 7030, 7031, 56_240, 56_241, 150_000])  # around a frame and a batch
def test_the_frames_of_the_filter_join_without_a_seam(samples):
    x, taps = noise(1, samples, 1), band_pass(4000, (500, 1000))
    padded = np.pad(x - x[0], len(taps) // 2, "reflect", reflect_type="odd")
    for index, kernel in ((skna.iskna, taps), (skna.tvskna, signal.hilbert(taps))):
        expected = ndimage.uniform_filter1d(abs(signal.fftconvolve(padded, kernel, "valid")), 400)
        np.testing.assert_allclose(index(x, 4000, (500, 1000)), expected, rtol=1e-9)


def test_a_normalised_tone_has_the_amplitude_of_unit_variance():
    assert np.median(skna.tvskna(tone(333, 7, 20, 1000), 1000, normalize=True)) == pytest.approx(2**0.5, rel=0.002)


def test_the_leaky_integrator_has_a_time_constant_of_100_ms():
    x = tone(777, 10, 4, 4000) * (np.arange(16_000) >= 8000)
    y = skna.iskna(x, 4000, smoothing="leaky")
    assert y[[8400, 14_000]] == pytest.approx(20 / np.pi * np.array([1 - np.exp(-1), 1]), rel=0.01)


def test_integers_do_not_overflow():
    x = np.rint(tone(333, 30_000, 3, 1000)).astype(np.int16)
    np.testing.assert_array_equal(skna.iskna(x, 1000), skna.iskna(x.astype(float), 1000))


@pytest.mark.parametrize("index", [skna.iskna, skna.tvskna])
@pytest.mark.parametrize(
    ("x", "fs", "band", "message"),
    [
        (np.ones(5000), 250, None, "under 500 Hz there is none"),
        (np.ones(5000), float("nan"), None, "impossible"),
        (np.ones(5000), 1000, (500, 1000), "too low for the band 500-1000"),
        (np.ones(5000), 1000, (400, 300), "not a band"),
        (np.r_[np.ones(1500), np.nan], 1000, None, r"NaN.*sample 1500 \(1.500 s\)"),
        (np.ma.masked_greater(np.arange(5000), 4000), 1000, None, "NaN"),
        ([], 1000, None, "empty"),
        (np.ones(100), 1000, None, "too short"),
        (np.ones((5000, 2)), 1000, None, "one channel at a time"),
    ],
)
def test_bad_input_is_named(index, x, fs, band, message):
    with pytest.raises(skna.SknaError, match=message):
        index(x, fs, band)
