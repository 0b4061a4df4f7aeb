import tracemalloc

import numpy as np
import pytest
from scipy import ndimage, signal

import skna
from skna.core.bands import BANDS
from skna.nerve import vfcdm as _vfcdm
from support import noise, tone

pytestmark = pytest.mark.filterwarnings("error")


def vfcdm(x, fs, band=None, **options):
    return skna.tvskna(x, fs, band, "vfcdm", **options)


def by_the_equations(x, fs, numbers):
    """Step by step as printed, on the whole signal, with none of the library's shortcuts."""
    t, total = np.arange(len(x)) / fs, np.zeros(len(x))
    first = signal.firwin(781, 0.02 * fs, window=("kaiser", signal.kaiser_beta(120)), fs=fs)
    second = signal.firwin(363, 0.01 * fs, window=("kaiser", signal.kaiser_beta(60)), fs=fs)
    for number in numbers:
        centre_hz = (number + 0.5) * 0.04 * fs
        z = signal.fftconvolve(x * np.exp(-2j * np.pi * centre_hz * t), first, "same")
        phase = np.unwrap(np.angle(z))
        component = 2 * abs(z) * np.cos(2 * np.pi * centre_hz * t + phase)
        frequency_hz = centre_hz + np.diff(phase, prepend=phase[0]) * fs / (2 * np.pi)
        turned = 2 * np.pi * np.cumsum(frequency_hz) / fs
        z = signal.fftconvolve(component * np.exp(-1j * turned), second, "same")
        total += 2 * abs(z) * np.cos(turned + np.angle(z))
    return ndimage.uniform_filter1d(abs(signal.hilbert(total)), fs // 10)


def test_it_equals_the_equations_on_noise():
    x = noise(1, 10, 4000)
    np.testing.assert_allclose(
        vfcdm(x, 4000)[4000:-4000], by_the_equations(x, 4000, range(1, 7))[4000:-4000], rtol=2e-3
    )


@pytest.mark.parametrize(("fs", "start_hz", "end_hz"), [(4000, 180, 1100), (1000, 165, 475), (500, 163, 237)])
def test_a_chirp_keeps_its_amplitude_across_the_components(fs, start_hz, end_hz):
    x = 3 * signal.chirp(np.arange(20 * fs) / fs, start_hz, 20, end_hz)
    np.testing.assert_allclose(vfcdm(x, fs)[fs:-fs], 3, rtol=0.005)


@pytest.mark.parametrize(("fs", "carrier_hz"), [(4000, 777), (4000, 640), (1000, 333), (500, 200)])  # 640, 200: edges
def test_it_follows_a_modulated_tone_through_offset_and_hum(fs, carrier_hz):
    t = np.arange(8 * fs) / fs
    x = tone(carrier_hz, 2, 8, fs) * (1 + 0.5 * np.sin(2 * np.pi * t)) + 150_000 + tone(60, 2000, 8, fs)
    expected = 2 * (1 + 0.5 * np.sinc(0.1) * np.sin(2 * np.pi * t))
    np.testing.assert_allclose(vfcdm(x, fs)[2 * fs : -2 * fs], expected[2 * fs : -2 * fs], rtol=0.01)


@pytest.mark.parametrize(("low_hz", "gains"), [(160, [1, 1, 1, 0]), (320, [0, 1, 1, 0]), (480, [0, 0, 1, 0])])
def test_tvskna_1_to_3_pass_their_components_only(low_hz, gains):
    found = [vfcdm(tone(hz, 1, 2, 4000), 4000, (low_hz, 1120))[4000] for hz in (240, 400, 560, 1200)]
    assert found == pytest.approx(gains, abs=1e-3)


@pytest.mark.parametrize("fs", BANDS)
def test_every_default_band_is_whole_components_even_on_a_clock_that_is_off(fs):
    for low_hz, high_hz in BANDS[fs].tvskna_hz:
        expected = range(25 * low_hz // fs, 25 * high_hz // fs)
        assert _vfcdm.components(fs, (low_hz, high_hz)) == (expected, "")
        assert [_vfcdm.components(fs * off, (low_hz, high_hz))[0] for off in (0.98, 1.02)] == [expected] * 2


def test_a_band_that_the_components_do_not_fill_is_named():
    x = noise(1, 2, 4000)
    with pytest.warns(skna.SknaWarning, match="is of 640-960 Hz"):
        np.testing.assert_array_equal(vfcdm(x, 4000, (500, 1000)), vfcdm(x, 4000, (640, 960)))


@pytest.mark.parametrize(
    ("samples", "fs", "band", "message"),
    [
        (5000, 4000, (500, 700), "no VFCDM component fits.*multiples of 160 Hz"),
        (5000, 4000, (1920, 1990), "no VFCDM component fits"),
        (5000, 1000, (500, 1000), "too low for the band"),
        (600, 1000, None, "too short"),
    ],
)
def test_bad_input_is_named(samples, fs, band, message):
    with pytest.raises(skna.SknaError, match=message):
        vfcdm(np.ones(samples), fs, band)


def test_a_piece_with_a_margin_of_1_4_seconds_equals_the_whole():
    x = noise(1, 100, 500) + np.linspace(0, 50_000, 50_000)
    np.testing.assert_allclose(vfcdm(x[9300:40_700], 500)[700:-700], vfcdm(x, 500)[10_000:40_000], rtol=1e-8)


def test_a_flat_signal_gives_zero_and_a_normalised_tone_unit_variance():
    assert not vfcdm(np.full(3000, 7.0), 1000).any()
    assert np.median(vfcdm(tone(333, 7, 20, 1000), 1000, normalize=True)) == pytest.approx(2**0.5, rel=0.002)


def test_memory_is_a_few_copies_of_the_signal():
    x = noise(1, 300, 4000)
    tracemalloc.start()
    vfcdm(x, 4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * x.nbytes
