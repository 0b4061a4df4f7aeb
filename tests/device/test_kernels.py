"""The three back ends give the same integers. `viper` runs on real MicroPython, with its heap locked."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skna_coeffs
from skna.board import converter, runner
from skna.board.cmsis import CmsisKernels
from skna.board.converter import MAX_CODE, MIN_CODE
from skna.board.filter_design import Notch, ProfileSpec, design_profile
from skna_device.dsp.chain import CLIPPED
from skna_device.dsp.kernels import NO_MOBILITY
from skna_tools.firmware import backends
from skna_tools.firmware.arm.emulator import EmulatedKernels
from support import recording

pytestmark = pytest.mark.usefixtures("micropython")


def assert_same(output, expected):
    for field, value in vars(expected).items():
        np.testing.assert_array_equal(getattr(output, field), value, field)


def agreed(codes, profile, gains):
    codes = np.clip(codes, MIN_CODE, MAX_CODE).astype(np.int32)
    expected = backends.BACK_ENDS["cmsis"](codes, profile, gains)
    for kernels in ("arm", "viper"):
        assert_same(backends.BACK_ENDS[kernels](codes, profile, gains), expected)
    return expected


@functools.cache
def profiles():
    own = [
        ProfileSpec(1000, (200, 450), (150, 470), taps=31),
        ProfileSpec(500, (150, 200), (100, 240), range_uv=2000, taps=255),
        ProfileSpec(4000, (500, 700), (200, 1500), notches=(Notch(150, 1), Notch(650, 20))),
    ]
    return [*map(skna_coeffs.load, skna_coeffs.names()), *(design_profile(spec, "own").profile for spec in own)]


def stretch(kind, size, count, generator):
    if kind == "noise":
        return generator.normal(0, size, count)
    if kind == "tone":
        return size * np.sin(np.arange(count) * generator.uniform(0, np.pi))
    if kind == "rails":
        return generator.choice([MIN_CODE, MIN_CODE + 1, 0, MAX_CODE - 1, MAX_CODE], count)
    return np.full(count, generator.choice([MIN_CODE, MIN_CODE + 1, -size, size, MAX_CODE - 1, MAX_CODE]))


STRETCH = st.tuples(st.sampled_from(["noise", "tone", "rails", "level"]), st.integers(0, 24), st.integers(1, 2500))


@settings(max_examples=36)
@given(
    which=st.integers(0, 9),
    gains=st.lists(st.sampled_from(skna_coeffs.GAINS), min_size=1, max_size=3),
    stretches=st.lists(STRETCH, min_size=1, max_size=6),
    tail_bits=st.integers(0, 12),
    seed=st.integers(0, 2**16),
)
@pytest.mark.slow
def test_on_any_codes(which, gains, stretches, tail_bits, seed):
    profile, generator = profiles()[which], np.random.default_rng(seed)
    # The tail is long enough for a window of mobility.
    stretches = [*stretches, ("noise", tail_bits, 7 * profile.rate_hz)]
    channels = [np.concatenate([stretch(kind, 2**bits, n, generator) for kind, bits, n in stretches]) for _ in gains]
    agreed(np.column_stack(channels), profile, gains)


@pytest.mark.slow
def test_on_ptb(data, profile):
    leads = [converter.convert(lead.samples, lead.fs, profile.rate_hz) for lead in recording(data, "ptb")]
    output = agreed(np.column_stack(leads), profile, [24] * 15)
    assert (output.mobility[59::10] > 0).all()


def test_on_the_largest_sums_that_do_not_clip(profile):
    n = np.arange(7 * profile.rate_hz)
    swell = np.where(n // profile.rate_hz == 3, 0.01, 1.0)
    x = np.column_stack([290 * np.sin(2.6 * n) * level for level in (1, np.convolve(swell, np.ones(99) / 99, "same"))])
    codes = np.column_stack([converter.convert(column, profile.rate_hz, profile.rate_hz) for column in x.T])
    output = agreed(codes, profile, [24, 24])
    assert output.sums.max() > 0.95 * 2**17 * profile.rate_hz / 10
    assert (output.mobility[59] != NO_MOBILITY).all()


def test_at_each_edge_of_the_clamps(profile):
    """One sample, or one step, just inside and just outside each limit."""
    cases = [
        (MAX_CODE - 1, 0),
        (MAX_CODE - 1, 1),
        (MIN_CODE + 1, 0),
        (MIN_CODE + 1, -1),
        (0, 2**18),
        (0, 2**18 + 1),
    ]
    codes = np.tile([level for level, _ in cases], (profile.rate_hz, 1))
    codes[profile.rate_hz // 2 - 1] += [jump for _, jump in cases]
    flags = agreed(codes, profile, [24] * 6).flags
    assert (flags[4, :4] & CLIPPED).tolist() == [0, CLIPPED, 0, CLIPPED]


def test_silence_has_no_mobility(profile):
    output = agreed(np.zeros((7 * profile.rate_hz, 1)), profile, [24])
    assert not output.sums.any()
    assert (output.mobility == NO_MOBILITY).all()


@pytest.mark.parametrize("cpu", ["M4", "M7"])
def test_the_same_bytes_run_on_the_other_cores(profile, cpu):
    codes = np.random.default_rng(1).integers(-900, 900, (6 * profile.rate_hz, 1), np.int32)
    expected = runner.run_chain(codes, profile, [24], CmsisKernels())
    assert_same(runner.run_chain(codes, profile, [24], EmulatedKernels(cpu)), expected)
