"""The chain against closed forms, and on the inputs that break fixed-point filters."""

import numpy as np
import pytest

import skna_coeffs
from skna.board import converter, runner
from skna.board.cmsis import CmsisKernels
from skna.board.features import to_features
from skna.board.rows import features_of
from skna_device.dsp.chain import CLIPPED, SETTLING, Chain
from support import clean_means, in_band_hz, noise, on_board, recording, tone


@pytest.mark.parametrize("name", skna_coeffs.names())
@pytest.mark.parametrize("amplitude_uv", [1, 10, 250])
def test_a_tone_reads_as_its_mean_magnitude_and_its_amplitude(name, amplitude_uv):
    profile = skna_coeffs.load(name)
    features = on_board(tone(in_band_hz(profile), amplitude_uv, 3, profile.rate_hz), profile)
    assert clean_means(features) == pytest.approx([2 / np.pi * amplitude_uv, amplitude_uv], rel=0.02)
    assert not (features.flags & CLIPPED).any()


def test_mobility_of_a_modulated_tone_is_the_angular_frequency(profile):
    t = np.arange(12 * profile.rate_hz) / profile.rate_hz
    x = tone(in_band_hz(profile), 20, 12, profile.rate_hz) * (1 + 0.5 * np.sin(2 * np.pi * 2 * t))
    mobility = on_board(x, profile).mobility_per_s[:, 0, 1]
    rows = np.flatnonzero(np.isfinite(mobility))
    assert rows.tolist() == list(range(299, 600, 50))
    assert mobility[rows] == pytest.approx(2 * np.pi * 2, rel=0.002)


def test_time_is_that_of_the_input(profile):
    t = np.arange(4 * profile.rate_hz) / profile.rate_hz
    x = tone(in_band_hz(profile), 50, 4, profile.rate_hz) * np.exp(-0.5 * ((t - 2.013) / 0.06) ** 2)
    features = on_board(x, profile)
    weights = features.envelope_uv[:, 0, 1] ** 2
    assert np.average(features.time_s, weights=weights) == pytest.approx(2.013, abs=1e-4)


@pytest.mark.parametrize("offset_uv", [150_000, -150_000])
def test_an_offset_changes_no_integer(profile, offset_uv):
    codes = converter.quantise(tone(in_band_hz(profile), 10, 7, profile.rate_hz), 24)
    plain = features_of(codes, profile)
    shifted = features_of(codes + round(offset_uv / converter.step_uv(24)), profile)
    for field, value in vars(plain).items():
        np.testing.assert_array_equal(getattr(shifted, field), value)


@pytest.mark.parametrize("name", skna_coeffs.names())
@pytest.mark.parametrize("hum_hz", [49, 50, 51, 59, 60, 61])
def test_hum_on_an_offset_leaves_a_microvolt_alone(name, hum_hz):
    profile = skna_coeffs.load(name)
    x = tone(in_band_hz(profile), 1, 3, profile.rate_hz)
    disturbed = on_board(x + 150_000 + tone(hum_hz, 2000, 3, profile.rate_hz), profile)
    assert clean_means(disturbed) == pytest.approx(clean_means(on_board(x, profile)), rel=0.005)


@pytest.mark.parametrize("name", ["ptb", "neurokit", "physio-resp"])
@pytest.mark.parametrize("hum_hz", [50, 60])
def test_a_large_burst_on_real_ecg_with_hum_does_not_clip(data, profile, name, hum_hz):
    extra = tone(hum_hz, 2000, 20, 1000) + tone(in_band_hz(profile), 100, 20, 1000)
    for signal in recording(data, name)[:3]:
        codes = converter.convert(signal.samples[:20_000] + extra, 1000, profile.rate_hz)
        features = features_of(codes, profile)
        assert not (features.flags & CLIPPED).any()
        assert clean_means(features)[1] == pytest.approx(100, rel=0.03)


def test_an_impulse_decays_to_zero(profile):
    codes = np.full(2 * profile.rate_hz, 6_000_000, np.int32)
    codes[profile.rate_hz] += 2000
    features = features_of(codes, profile)
    assert features.envelope_uv.max() > 0.1
    assert not features.envelope_uv[abs(features.time_s - 1) > 0.2].any()


@pytest.mark.parametrize("fault", ["steps", "tone", "high rail", "low rail", "over range"])
def test_clipping_is_flagged_and_leaves_no_trace(profile, fault):
    rate = profile.rate_hz
    good = converter.quantise(noise(2, 12, rate), 24)
    codes = good.copy()
    codes[2 * rate + 7 : 3 * rate + 7] = {
        "steps": np.where(np.arange(rate) // 30 % 2, converter.MAX_CODE, converter.MIN_CODE),
        "tone": np.rint(tone(in_band_hz(profile), converter.MAX_CODE, 1, rate)),
        "high rail": converter.MAX_CODE,
        "low rail": converter.MIN_CODE,
        "over range": converter.quantise(tone(in_band_hz(profile), 330, 1, rate), 24),
    }[fault]
    hit, plain = features_of(codes, profile), features_of(good, profile)
    clipped = (hit.flags[:, 0] & CLIPPED) > 0
    assert clipped[(hit.time_s > 2.05) & (hit.time_s < 2.95)].all()
    assert not clipped[hit.time_s > 3.6].any()
    assert 0 <= hit.envelope_uv.min() <= hit.envelope_uv.max() < 300.1
    after = ~clipped & (hit.time_s > 2.5)
    np.testing.assert_array_equal(hit.envelope_uv[after], plain.envelope_uv[after])
    windows = np.isfinite(hit.mobility_per_s)
    assert np.flatnonzero(windows[:, 0, 0]).tolist() == [449, 499, 549, 599]
    np.testing.assert_array_equal(hit.mobility_per_s[windows], plain.mobility_per_s[windows])


def test_an_input_stuck_at_a_rail_is_never_clean(profile):
    features = features_of(np.full(7 * profile.rate_hz, converter.MAX_CODE, np.int32), profile)
    assert (features.flags & CLIPPED).all()
    assert np.isnan(features.mobility_per_s).all()


def test_every_gain_gives_the_same_microvolts(profile):
    x, gains = tone(in_band_hz(profile), 50, 2, profile.rate_hz), skna_coeffs.GAINS
    codes = np.column_stack([converter.convert(x, profile.rate_hz, profile.rate_hz, gain) for gain in gains])
    features = to_features(runner.run_chain(codes, profile, gains, CmsisKernels()), profile)
    np.testing.assert_allclose(
        features.envelope_uv[25:].mean(axis=0), [clean_means(on_board(x, profile))] * 7, rtol=1e-3
    )


def test_sixteen_channels_are_independent(profile):
    codes = np.column_stack([converter.quantise(noise(1 + 9 * i, 6, profile.rate_hz, i), 24) for i in range(16)])
    together = runner.run_chain(codes, profile, [24] * 16, CmsisKernels())
    for channel in (0, 7, 15):
        alone = runner.run_chain(codes[:, [channel]], profile, [24], CmsisKernels())
        for field, value in vars(alone).items():
            np.testing.assert_array_equal(getattr(together, field)[:, [channel]], value)


def test_after_a_restart_unflagged_results_equal_those_without_a_gap(profile):
    codes = converter.quantise(noise(5, 9, profile.rate_hz), 24)[:, None]
    whole = runner.run_chain(codes, profile, [24], CmsisKernels())
    chain, frames, settling = (
        runner.packed_chain(profile, CmsisKernels(), [24]),
        runner.pack_frames(codes),
        [],
    )
    for block in [*range(13), *range(27, 90)]:
        if block == 27:
            chain.restart(7)
        chain.process(frames, block * chain.block * 6)
        if chain.flags[0] == SETTLING:
            settling.append(block)
        else:
            assert list(chain.sums) == whole.sums[block].ravel().tolist()
    memory = {1000: 2, 500: 4}[profile.rate_hz]
    assert settling == [*range(memory), *range(27, 27 + memory)]
    assert list(chain.mobility) == whole.mobility[-1, 0].tolist() != [-1, -1]


@pytest.mark.parametrize(
    ("gains", "positions", "message"),
    [([], [], "1 to 16"), ([24] * 17, [3] * 17, "1 to 16"), ([3], [3], "no gain 3"), ([24], [4], "no code")],
)
def test_impossible_channels_are_refused(profile, gains, positions, message):
    with pytest.raises(ValueError, match=message):
        Chain(profile, CmsisKernels(), gains, positions, 6)


def test_a_short_buffer_never_reaches_a_kernel(profile):
    chain = runner.packed_chain(profile, CmsisKernels(), [24])
    with pytest.raises(ValueError, match="less than a block"):
        chain.process(bytearray(chain.block * 6), 6)
