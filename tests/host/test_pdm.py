import math

import numpy as np
import pytest
from scipy import signal, sparse

from skna.heart import modes as pdm
from skna.heart.intervals import Intervals

LAGS = np.arange(30)


def test_the_basis_is_equation_13():
    def function(k, lag):
        terms = ((-1) ** i * math.comb(lag, i) * math.comb(k, i) * 0.2 ** (k - i) * 0.8**i for i in range(k + 1))
        return 0.2 ** ((lag - k) / 2) * 0.8**0.5 * sum(terms)

    np.testing.assert_allclose(pdm.laguerre(), [[function(k, lag) for k in range(6)] for lag in range(30)], atol=1e-12)


@pytest.mark.parametrize("colour", [0, 0.6])
def test_the_kernels_of_a_known_system_are_recovered(colour):
    """Its two filters are not Laguerre functions, and its output has noise."""
    generator = np.random.default_rng(0)
    one, two = 0.5**LAGS, 0.45**LAGS * np.sin(0.9 * LAGS + 0.3)
    x = signal.lfilter([1], [1, -colour], generator.normal(size=3000))
    u, v = (signal.lfilter(taps, 1, x) for taps in (one, two))
    kernels = pdm.fit_kernels(x, 2 + u + 0.5 * u**2 - 1.5 * v**2 + generator.normal(0, 0.1, len(x)))
    for found, true in ((kernels.k1, one), (kernels.k2, 0.5 * np.outer(one, one) - 1.5 * np.outer(two, two))):
        assert np.linalg.norm(found - true) < 0.05 * np.linalg.norm(true)
    assert kernels.k0 == pytest.approx(2, rel=0.05)


def test_positive_modes_are_pns_negative_ones_sns_and_small_ones_neither():
    a, b, c = pdm.laguerre().T[:3]
    x = np.random.default_rng(0).normal(size=200)
    kernels = pdm.Kernels(0, np.zeros(30), 3 * np.outer(a, a) - 2 * np.outer(b, b) + 0.2 * np.outer(c, c))
    values, pns, sns = pdm.split(kernels, x)
    assert values == pytest.approx([3, -2])
    np.testing.assert_allclose(
        [pns, sns], [3 * np.convolve(x, a, "valid") ** 2, -2 * np.convolve(x, b, "valid") ** 2], atol=1e-6
    )


def test_preprocessing_is_the_papers_written_out():
    at_s = np.arange(1200) / 4
    rr_ms = 800 + 0.3 * at_s + 30 * np.sin(2 * np.pi * 0.1 * at_s)
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (1197, 1199)).toarray()
    varying = rr_ms[:-1] - np.linalg.solve(np.eye(1199) + 500**2 * second.T @ second, rr_ms[:-1])
    np.testing.assert_allclose(pdm.preprocess(at_s, rr_ms)[60:-60], varying[::4][60:-60], atol=0.2)


def test_nine_minutes_give_windows_every_30_s_and_none_spans_an_ectopic_beat():
    rr_ms = 800 + np.random.default_rng(0).normal(0, 20, 680)
    assert [round(window.start_s) for window in pdm.pdm_windows(Intervals.of(rr_ms))] == list(range(1, 242, 30))
    rr_ms[400] = 400
    assert len(pdm.pdm_windows(Intervals.of(rr_ms))) == 1
