"""The chain at 4 kHz: true to floating point and to the published method, and alike on all three back ends."""

import numpy as np
import pytest

import skna
import skna_coeffs
from skna.board import converter
from skna.board.beats import run_detector
from skna.board.cmsis import CmsisKernels
from skna.board.converter import MAX_CODE, MIN_CODE
from skna.board.filter_design import Notch, ProfileSpec, design_profile
from skna.board.rows import features_of
from skna.board.runner import pack_frames
from skna.board.validation import validate_signals
from skna.nerve import synthetic_ecg
from skna_device.dsp.chain import CLIPPED
from skna_device.dsp.eeg import decimators
from skna_device.dsp.kernels import NO_MOBILITY
from skna_tools.firmware.arm.emulator import EmulatedKernels
from skna_tools.firmware.backends import BACK_ENDS
from support import clean_means, noise, on_board, peer_iskna, tone, wide_band
from word_size import load_checked

NAMES = [name for name in skna_coeffs.names() if name.startswith("4000")]
PROFILE = skna_coeffs.load(4000)


def agreed(codes, gains):
    expected, *others = (run(codes.astype(np.int32), PROFILE, gains) for run in BACK_ENDS.values())
    for other in others:
        for field, value in vars(expected).items():
            np.testing.assert_array_equal(getattr(other, field), value, field)
    return expected


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_agrees_with_float_and_with_the_published_method(data, name):
    made_up = {"floor": noise(0.56, 12, 4000), "bursts": synthetic_ecg(12, 4000).samples_uv}
    signals = [*wide_band(data, 12), *(skna.Signal(key, 4000, "uV", x) for key, x in made_up.items())]
    found = validate_signals(signals, skna_coeffs.load(name), methods=(peer_iskna, skna.tvskna))
    assert found.passed and len(found.comparisons) == 12
    for each in found.comparisons:
        assert each.rms_error_percent < 0.2 and each.flagged_percent < 5, each
        assert each.published.r > 0.98 and abs(each.published.mean_percent) < 5, each


@pytest.mark.parametrize("name", NAMES)
def test_a_tone_reads_true_and_no_offset_or_hum_moves_it(name):
    profile, x = skna_coeffs.load(name), tone(731.7, 1, 2, 4000)
    alone = clean_means(on_board(x, profile))
    assert alone == pytest.approx([2 / np.pi, 1], rel=0.02)
    for extra in (150_000, -150_000, *(tone(mains_hz, 2000, 2, 4000) for mains_hz in (49, 50, 60, 61))):
        assert clean_means(on_board(x + extra, profile)) == pytest.approx(alone, rel=0.03)


@pytest.mark.parametrize("frequency_hz", [230, 400, 1050])
def test_the_widest_band_is_level(frequency_hz):
    assert clean_means(on_board(tone(frequency_hz, 1, 2, 4000), PROFILE))[1] == pytest.approx(1, rel=0.03)


def test_a_notch_takes_its_line_and_leaves_the_rest():
    profile = design_profile(ProfileSpec.for_rate(4000, notches=(Notch(250, 1), Notch(650, 1))), "own").profile
    floor = noise(0.56, 8, 4000)
    lines = tone(250, 20, 8, 4000) + tone(650, 20, 8, 4000)
    expected = on_board(floor, PROFILE).envelope_uv[-100:, 0].mean(axis=0)
    assert clean_means(on_board(floor + lines, profile)) == pytest.approx(expected, rel=0.02)


def test_the_back_ends_agree_on_real_ecg(data, micropython):
    codes = np.column_stack([converter.convert(each.samples, each.fs, 4000) for each in wide_band(data, 7)[1:3]])
    assert (agreed(codes, [24, 24]).mobility[59] > 0).all()


def test_the_largest_sums_neither_wrap_nor_lose_their_mobility(micropython):
    """Their squares pass 60 bits: in a steady tone by their mean, and in one that stops, by their variance too."""
    n = np.arange(7 * 4000)
    swell = np.convolve(np.where((n > 14_000) & (n < 24_000), 0.01, 1.0), np.ones(399) / 399, "same")
    ripple = 1 - 0.01 * np.sin(2 * np.pi * n / 4000) ** 2
    x = [290 * np.sin(1.1 * n) * level for level in (ripple, swell)]
    output = agreed(np.column_stack([converter.convert(each, 4000, 4000) for each in x]), [24, 24])
    assert output.sums.max() > 0.95 * 400 * 2**15 and (output.mobility[59] != NO_MOBILITY).all()
    # The ripple is a sine of 2 Hz, whose mobility is its angular frequency.
    mobility = features_of(converter.convert(x[0], 4000, 4000), PROFILE).mobility_per_s[299, 0, 1]
    assert mobility == pytest.approx(2 * np.pi * 2, rel=0.02)


def test_each_clamp_flags_just_beyond_its_edge_at_any_gain(micropython):
    cases = [(MAX_CODE - 1, 0), (MAX_CODE - 1, 1), (MIN_CODE + 1, 0), (MIN_CODE + 1, -1), (MIN_CODE + 1, 2**24 - 3)]
    codes = np.tile([level for level, _ in cases], (4000, 1))
    codes[1999] += [jump for _, jump in cases]
    assert (agreed(codes, [24, 24, 1, 1, 1]).flags[4] & CLIPPED).tolist() == [0, CLIPPED, 0, CLIPPED, CLIPPED]


def test_an_earlier_release_would_refuse_the_profile_by_its_format():
    assert {skna_coeffs.load(name).format for name in NAMES} == {2}
    with pytest.raises(skna_coeffs.ProfileError, match="out of range"):
        skna_coeffs.Profile("p", dict(PROFILE.fields(), format=1)).check_shape()


def test_beats_are_found_where_they_are_at_1_khz_and_alike_on_arm(data):
    for source in wide_band(data, 20)[::3]:
        codes = {rate_hz: converter.convert(source.samples + 150_000, source.fs, rate_hz) for rate_hz in (1000, 4000)}
        slow, fast = (run_detector(codes[rate_hz], rate_hz, 24, CmsisKernels()) for rate_hz in codes)
        assert len(slow) > 15 and fast / 4 == pytest.approx(slow, abs=1.5)
        np.testing.assert_array_equal(run_detector(codes[4000], 4000, 24, EmulatedKernels()), fast)


def test_no_sum_of_the_beat_detector_outgrows_its_word():
    rails = np.repeat(np.random.default_rng(0).choice([MIN_CODE, MAX_CODE], 40), 120).astype(np.int32)
    checked = load_checked("dsp/kernels/peaks.py", 32)
    np.testing.assert_array_equal(
        run_detector(rails, 4000, 1, checked), run_detector(rails, 4000, 1, EmulatedKernels())
    )


def test_eeg_is_what_the_converter_gives_at_250_hz():
    codes = np.random.default_rng(0).integers(MIN_CODE, MAX_CODE, (800, 2), np.int32)
    stages, found = decimators(16, [3, 6], 9), b""
    for first in (0, 400):
        frames = pack_frames(codes[first : first + 400])
        for stage in stages:
            frames = stage.process(frames, 0, first == 0)
        found += frames
    ours = [int.from_bytes(found[at : at + 3], signed=True) for at in range(3, len(found), 6)]
    sinc3 = np.convolve(np.convolve(np.ones(16), np.ones(16)), np.ones(16)) / 16**3
    assert ours[3:] == pytest.approx(np.convolve(codes[:, 1], sinc3)[15:800:16][3:], abs=1)
