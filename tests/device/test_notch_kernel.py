"""The notch kernel on each back end, against exact integers, and in the chain against SciPy."""

import functools
import sys
import types
from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import skna_coeffs
from skna.board import converter, runner
from skna.board.cmsis import CmsisKernels
from skna.board.converter import MAX_CODE, MIN_CODE
from skna.board.features import to_features
from skna.board.filter_design import Notch, ProfileSpec, design_profile
from skna.board.rows import features_of
from skna_device.dsp import kernels as k
from skna_device.dsp.chain import CLIPPED, SETTLING
from skna_device.dsp.kernels import notch as contract
from skna_device.setup import selftest
from skna_tools.firmware import backends
from skna_tools.firmware.arm.emulator import EmulatedKernels
from support import clean_means, noise, on_board, tone
from word_size import fits, load_checked

ONE, LIMIT = 2**30, 2**27


@functools.cache
def notched(rate_hz, *frequencies_hz, width_hz=1.0):
    notches = tuple(Notch(frequency_hz, width_hz) for frequency_hz in frequencies_hz)
    return design_profile(ProfileSpec.for_rate(rate_hz, notches=notches), "notched").profile


def exactly(samples, sections):
    """The direct form in integers that cannot wrap."""
    for g, c in sections:
        x, y = [0, 0, *np.clip(samples, -LIMIT, LIMIT - 1).tolist()], [0, 0]
        for n in range(2, len(x)):
            y.append(g * (x[n] + x[n - 2]) - 2 * c * (x[n - 1] - y[-1]) + (ONE - 2 * g) * y[-2] >> 30)
        samples = y[2:]
    return samples


@pytest.fixture(scope="module")
def kernels():
    """Viper runs here with each value checked against a word of 32 bits."""
    return [CmsisKernels().notch, EmulatedKernels().notch, load_checked("dsp/kernels/notch.py", 32).notch]


@settings(max_examples=25)
@given(width_hz=st.sampled_from([0.2, 1, 10, 20]), at=st.floats(0, 1), bits=st.integers(0, 29), worst=st.booleans())
def test_no_input_wraps(kernels, width_hz, at, bits, worst):
    sections = []
    for frequency_hz in (80 + at * (170 - width_hz), 250 - width_hz):
        (b0, b1, _), _ = signal.iirnotch(frequency_hz, frequency_hz / width_hz, 500)
        sections.append((round(b0 * ONE), round(-b1 / 2 * ONE)))
    samples = np.random.default_rng(bits).integers(-(2**bits), 2**bits, 400)
    if worst:  # the signs of the impulse response, backwards, give the largest output that there is
        samples = np.where(np.array(exactly([2**26] + [0] * 399, sections[:1]))[::-1] < 0, -(2**29), 2**29 - 1)
    bank = array("i", [2, *(tap for g, c in sections for tap in (g, -2 * c, g, 2 * c, ONE - 2 * g))])
    expected = np.reshape(exactly(samples, sections), (-1, 50))
    for notch in kernels:
        state, x = array("i", [0] * (k.PRE_SAMPLES + 54 + 2 * contract.NOTCH_WORDS)), array("h", [0] * 54)
        state[k.PRE_BLOCK], state[k.PRE_KEEP], newest = 50, 4, slice(k.PRE_SAMPLES + 3, k.PRE_SAMPLES + 53)
        for block, wanted in zip(samples.reshape(-1, 50), expected, strict=True):
            state[newest] = array("i", block)
            assert notch(state, bank, x) >= (block.max() >= LIMIT)
            assert state[newest].tolist() == wanted.tolist()
            assert x[3:53].tolist() == (wanted >> x[53]).tolist()


@settings(max_examples=8)
@given(which=st.integers(0, 2), gain=st.sampled_from(skna_coeffs.GAINS), bits=st.lists(st.integers(0, 25), min_size=4))
@pytest.mark.slow
def test_the_back_ends_agree_on_any_codes(micropython, which, gain, bits):
    """`viper` runs on real MicroPython, with its heap locked."""
    eight = notched(1000, *range(150, 500, 49))
    profile = (eight, notched(500, 200.0, 249.0), notched(1000, 480.0, width_hz=16))[which]
    generator = np.random.default_rng(bits)
    loud = np.concatenate([generator.normal(0, 2**size - 1, (330, 2)) for size in [*bits[:8], 24, 0, 0, 4]])
    codes = np.clip(loud, MIN_CODE, MAX_CODE).astype(np.int32)
    expected, *others = (backends.BACK_ENDS[name](codes, profile, [gain, 24]) for name in ("cmsis", "arm", "viper"))
    for output in others:
        for field, value in vars(expected).items():
            np.testing.assert_array_equal(getattr(output, field), value, field)


def test_the_python_around_the_kernel_keeps_to_small_integers(monkeypatch):
    profile, codes = notched(500, 200.0, width_hz=0.2), np.zeros((200, 1), np.int32)
    codes[:100:2] = MAX_CODE
    expected = runner.run_chain(codes, profile, [1], CmsisKernels())
    checked = load_checked("dsp/notches.py", 31)
    checked.fits = lambda value, bits: value if not chains else fits(value, bits)
    monkeypatch.setitem(sys.modules, "skna_device.dsp.notches", checked)
    chains = []  # construction may allocate
    chains.append(runner.packed_chain(profile, CmsisKernels(), [1]))
    for block in codes.reshape(-1, 50, 1):
        chains[0].process(runner.pack_frames(block), 0)
    assert list(chains[0].sums) == expected.sums[-1].ravel().tolist()


@pytest.mark.parametrize(("rate_hz", "line_hz"), [(1000, 350.0), (1000, 450.0), (500, 200.0)])
def test_a_line_vanishes_and_noise_stays(rate_hz, line_hz):
    line, hiss = tone(line_hz, 100, 7, rate_hz), noise(2, 30, rate_hz)
    plain, profile = skna_coeffs.load(rate_hz), notched(rate_hz, line_hz)
    assert (clean_means(on_board(line, profile)) < 10 ** (-60 / 20) * clean_means(on_board(line, plain))).all()
    before, after = on_board(hiss, plain), on_board(hiss, profile)
    kept = clean_means(after) / before.envelope_uv[after.flags[:, 0] == 0, 0].mean(axis=0)
    assert ((kept > 0.985) & (kept < 1)).all()


def test_the_chain_equals_scipys_notches_ahead_of_a_plain_one():
    x = noise(5, 8, 1000) + tone(350.2, 30, 8, 1000)
    sos = [np.concatenate(signal.iirnotch(frequency_hz, frequency_hz, 1000)) for frequency_hz in (350, 450)]
    ours, theirs = on_board(x, notched(1000, 350.0, 450.0)), on_board(signal.sosfilt(sos, x), skna_coeffs.load(1000))
    clean = ours.flags[:, 0] == 0
    np.testing.assert_allclose(ours.envelope_uv[clean], theirs.envelope_uv[clean], rtol=0.003)


@pytest.mark.parametrize("frequencies_hz", [(170.0,), tuple(range(170, 178)), (350.0,)])
def test_flags_outlast_the_ringing_of_the_worst_overload(frequencies_hz):
    profile, quiet = notched(1000, *frequencies_hz), noise(0.28, 16, 1000)
    fault = np.zeros_like(quiet)
    fault[6000:8000] = tone(frequencies_hz[0], 200_000, 2, 1000)
    # As codes: the converter's model would spread the fault to before its start.
    hit, spared = (features_of(converter.quantise(x, 24), profile) for x in (quiet + fault, quiet))
    flags, error_uv = hit.flags[:, 0], abs(hit.envelope_uv - spared.envelope_uv).max(axis=(1, 2))
    assert (flags[300:680] == CLIPPED).all()
    assert not flags[760:].any()
    assert error_uv[flags == 0].max() < 0.001
    assert error_uv[500] > 0.1  # 2 s after the fault, when a chain without notches has long been clean


def test_a_restart_forgets_the_ringing_and_settles_as_long_as_a_start():
    profile = notched(1000, 350.0)
    codes = converter.convert(tone(350, 250, 7, 1000) + noise(0.28, 7, 1000), 1000, 1000)[:, None]
    expected = runner.run_chain(codes, profile, [24], CmsisKernels())
    chain = runner.packed_chain(profile, CmsisKernels(), [24])
    for block in codes[:1000].reshape(-1, 100, 1):
        chain.process(runner.pack_frames(-7 * block), 0)
    chain.restart(0)
    for number, block in enumerate(codes.reshape(-1, 100, 1)):
        chain.process(runner.pack_frames(block), 0)
        assert chain.flags[0] & SETTLING == (number < 57)
        assert number < 2 or list(chain.sums) == expected.sums[number].ravel().tolist()
    assert to_features(expected, profile).envelope_uv[57 * 5 :].max() < 0.5


def test_silence_leaves_no_limit_cycle():
    codes = converter.quantise(np.concatenate([noise(20, 1, 1000), np.zeros(12_000)]), 24)[:, None]
    output = runner.run_chain(codes, notched(1000, 161.0, 250.0, width_hz=1.0), [24], CmsisKernels())
    assert output.sums[15].all()
    assert not output.sums[70:].any()
    assert (output.mobility[-1] == k.NO_MOBILITY).all()


def test_the_self_test_and_the_timing_cover_the_kernel(monkeypatch):
    real, calls = EmulatedKernels(), []

    def unclamped(state, bank, x):
        calls.append(real.notch(state, bank, x))
        return 0

    wrong = types.SimpleNamespace(prefilter=real.prefilter, envelope=real.envelope, mobility=real.mobility)
    assert selftest.passes(real)
    assert selftest.passes(wrong)  # with the viper form
    wrong.notch = unclamped
    assert not selftest.passes(wrong)
