"""The converter model against the datasheet's figures, and against a sinc³ run at the modulator's rate."""

import numpy as np
import pytest
from scipy import signal

from skna.board import converter
from support import tone


def modulator_sinc3(x, rate_hz):
    """Three moving sums of a 1.024 MHz stream, centred and decimated."""
    box = np.full(1_024_000 // rate_hz, rate_hz / 1_024_000)
    return signal.oaconvolve(x, np.convolve(box, np.convolve(box, box)), "same")[:: len(box)]


@pytest.mark.parametrize(
    ("rate", "frequency", "db"),
    [
        (1000, 150, -0.97),
        (1000, 262, -3.0),
        (1000, 450, -9.34),
        (1000, 550, -14.6),
        (1000, 750, -31.4),
        (500, 150, -3.98),
    ],
)
def test_droop_and_aliasing_in_decibels(rate, frequency, db):
    out = converter.sample(tone(frequency, 1, 4, 4000), 4000, rate)[rate:-rate]
    assert 10 * np.log10(2 * out.var()) == pytest.approx(db, abs=0.05)


@pytest.mark.parametrize("fs", [1000, 1024, 1234.567, 2500, 4000, 10_000])
@pytest.mark.parametrize("rate", [1000, 500])
def test_any_input_rate_gives_the_waveform_of_the_real_filter(fs, rate):
    def wave(sampled_at):
        return (
            150_000
            + tone(60, 2000, 1.5, sampled_at)
            + tone(207, 100, 1.5, sampled_at)
            + tone(431, 100, 1.5, sampled_at)
        )

    # The sums' middle falls between two modulator samples: averaging neighbours centres it.
    fine = wave(1_024_000)
    expected = modulator_sinc3((fine + np.roll(fine, -1)) / 2, rate)
    middle = slice(rate // 2, rate)
    np.testing.assert_allclose(converter.sample(wave(fs), fs, rate)[middle], expected[middle], atol=0.04)


def test_chunks_leave_no_seam():
    out = converter.sample(tone(333, 100, 80, 1024), 1024, 1000)
    expected = tone(333, 100 * np.sinc(0.333) ** 3, 80, 1000)
    np.testing.assert_allclose(out[500:79_000], expected[500:79_000], atol=0.01)


def test_ideal_resampling_keeps_the_band_and_folds_nothing():
    out = converter.resample_ideally(tone(238, 1, 4, 1000) + tone(262, 100, 4, 1000), 1000, 500)
    np.testing.assert_allclose(out[500:-500], tone(238, 1, 4, 500)[500:-500], atol=1e-3)


def test_codes_and_rails():
    assert converter.quantise(np.array([1875.0, -0.0224, 190e3, -190e3]), 24).tolist() == [
        83886,
        -1,
        0x7FFFFF,
        -0x800000,
    ]
    assert converter.step_uv(12) == pytest.approx(0.0447035, rel=1e-6)


@pytest.mark.parametrize(("rate", "gain", "rms_uv"), [(1000, 24, 0.28), (500, 24, 0.20), (1000, 12, 0.32)])
def test_noise_has_the_datasheets_rms_and_the_filters_colour(rate, gain, rms_uv):
    generator = np.random.default_rng(0)
    ours = converter.convert(np.zeros(100 * rate), rate, rate, gain, generator) * converter.step_uv(gain)
    real = modulator_sinc3(generator.normal(size=8_000_000), rate)
    assert ours.std() == pytest.approx(rms_uv, rel=0.01)
    for lag in (1, 2):
        assert np.corrcoef(ours[lag:], ours[:-lag])[0, 1] == pytest.approx(
            np.corrcoef(real[lag:], real[:-lag])[0, 1], abs=0.04
        )
