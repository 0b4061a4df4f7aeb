"""The chain, with every value checked against a board's word."""

import sys
import types

import numpy as np
import pytest

import skna_coeffs
from skna.board import converter, runner
from skna.board.cmsis import CmsisKernels
from word_size import load_checked


def hard_codes(rate_hz):
    """Rails at the lowest gain; and a tone near full range, which makes the largest sums that count."""
    rails = np.random.default_rng(0).choice([converter.MIN_CODE, converter.MAX_CODE], 6 * rate_hz)
    rails[rate_hz:] = converter.convert(
        290 * np.sin(min(2.6, 4400 / rate_hz) * np.arange(5 * rate_hz)), rate_hz, rate_hz, 1
    )
    return rails.astype(np.int32)[:, None]


@pytest.mark.parametrize("rate_hz", [1000, 500, pytest.param(4000, marks=pytest.mark.slow)])
def test_no_value_outgrows_its_word(rate_hz, monkeypatch):
    profile = skna_coeffs.load(rate_hz)
    codes = hard_codes(profile.rate_hz)
    expected = runner.run_chain(codes, profile, [1], CmsisKernels())
    monkeypatch.setitem(sys.modules, "micropython", types.SimpleNamespace(viper=lambda f: f, const=int))
    monkeypatch.setattr(runner, "Chain", load_checked("dsp/chain.py", 31).Chain)
    output = runner.run_chain(codes, profile, [1], load_checked("dsp/kernels/viper.py", 32))
    np.testing.assert_array_equal(output.sums, expected.sums)
    assert output.sums.max() > 0.95 * 100 * 2**17 * min(rate_hz / 1000, 1)


def test_the_check_sees_a_value_that_is_only_briefly_too_large(tmp_path):
    source = tmp_path / "module.py"
    source.write_text("def halve(x):\n    return (x * 2) >> 2\n")
    with pytest.raises(AssertionError, match="needs over 31 bits"):
        load_checked(source, 31).halve(2**29)
