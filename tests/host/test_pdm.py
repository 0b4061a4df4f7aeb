import math

import numpy as np
import pytest
from scipy import signal, sparse

import skna
from skna.heart import heart_period, modes, surrogates, volterra

LAGS = np.arange(30)


def test_the_basis_is_equation_13():
    def function(k, lag):
        terms = ((-1) ** i * math.comb(lag, i) * math.comb(k, i) * 0.2 ** (k - i) * 0.8**i for i in range(k + 1))
        return 0.2 ** ((lag - k) / 2) * 0.8**0.5 * sum(terms)

    np.testing.assert_allclose(
        volterra.laguerre(), [[function(k, lag) for k in range(6)] for lag in range(30)], atol=1e-12
    )


@pytest.mark.parametrize("colour", [0, 0.6])
def test_the_kernels_of_a_known_system_are_recovered(colour):
    """Its two filters are not Laguerre functions, and its output has noise."""
    generator = np.random.default_rng(0)
    one, two = 0.5**LAGS, 0.45**LAGS * np.sin(0.9 * LAGS + 0.3)
    x = signal.lfilter([1], [1, -colour], generator.normal(size=3000))
    u, v = (signal.lfilter(taps, 1, x) for taps in (one, two))
    model = volterra.fit(volterra.filter_bank(x), 2 + u + 0.5 * u**2 - 1.5 * v**2 + generator.normal(0, 0.1, len(x)))
    first, second = volterra.kernels(model)
    for found, true in ((first, one), (second, 0.5 * np.outer(one, one) - 1.5 * np.outer(two, two))):
        assert np.linalg.norm(found - true) < 0.05 * np.linalg.norm(true)
    assert model[0, 0] == pytest.approx(2, rel=0.05)


def test_positive_modes_are_pns_negative_ones_sns_and_small_ones_neither():
    a, b = volterra.laguerre().T[:2]
    x = np.random.default_rng(0).normal(size=200)
    values, shapes, pns, sns = modes.split(np.diag([0, 3, -2, 0.2, 0, 0, 0]), volterra.filter_bank(x))
    np.testing.assert_allclose(np.abs(shapes), np.abs([a, b]), atol=1e-12)
    assert values == pytest.approx([3, -2])
    np.testing.assert_allclose(
        [pns, sns], [3 * np.convolve(x, a, "valid") ** 2, -2 * np.convolve(x, b, "valid") ** 2], atol=1e-6
    )


def test_preprocessing_is_the_papers_written_out():
    at_s = np.arange(1200) / 4
    rr_ms = 800 + 0.3 * at_s + 30 * np.sin(2 * np.pi * 0.1 * at_s)
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (1197, 1199)).toarray()
    varying = rr_ms[:-1] - np.linalg.solve(np.eye(1199) + 500**2 * second.T @ second, rr_ms[:-1])
    np.testing.assert_allclose(
        heart_period.heart_period(at_s, rr_ms, at_s[:-1])[60:-60], varying[::4][60:-60], atol=0.2
    )


def times(rr_ms):
    return np.append(0, np.cumsum(rr_ms)) / 1000


def white(count, seed=0):
    return 800 + np.random.default_rng(seed).normal(0, 20, count)


def test_nine_minutes_give_windows_every_30_s_which_bridge_an_ectopic_beat_but_no_gap():
    rr_ms = 800 + np.random.default_rng(0).uniform(-35, 35, 680)
    whole = skna.pdm(times(rr_ms))
    assert [round(window.start_s) for window in whole.windows] == list(range(1, 242, 30))
    assert (whole.coverage_percent, whole.bridged_percent) == pytest.approx((100 * 540 / 544, 0), abs=0.3)
    rr_ms[300:302] += (-300, 300)
    bridged = skna.pdm(times(rr_ms))
    assert (len(bridged.windows), bridged.windows[3].bridged_percent) == (9, pytest.approx(100 * 1.6 / 300, abs=0.1))
    assert bridged.features.hf_ms2 == pytest.approx(whole.features.hf_ms2, rel=0.03)
    rr_ms[400] = 6000
    assert len(skna.pdm(times(rr_ms)).windows) == 1


@pytest.mark.filterwarnings("ignore:.*ectopic or gaps")
@pytest.mark.parametrize("rr_ms", [white(200), np.full(500, 800), white(500) + np.resize([-300, 300] + [0] * 10, 500)])
def test_too_short_too_steady_or_too_much_bridged_gives_no_window(rr_ms):
    with pytest.warns(skna.SknaWarning, match="PDM is undefined"):
        result = skna.pdm(times(rr_ms))
    assert (result.windows, result.coverage_percent, np.isnan(result.features.sns_lf_ms2)) == ((), 0, True)


@pytest.mark.parametrize("window_s", [60, 150.5, np.nan])
def test_a_window_that_cannot_be_is_refused(window_s):
    with pytest.raises(skna.SknaError, match="120 s or more"):
        skna.pdm(times(white(500)), window_s=window_s)


@pytest.mark.slow
def test_white_noise_passes_the_surrogate_test_at_its_nominal_rate():
    """Of 400 windows, 20 are expected. The limits are those of 99.9 % of a binomial."""
    found = [surrogates.against_surrogates(white(150, seed)) for seed in range(400)]
    for name in ("nonlinear_p", "pns_p", "sns_p"):
        assert 7 <= sum(getattr(each, name) <= 0.05 for each in found) <= 36


def test_a_nonlinear_heart_fails_it_far_more_often():
    """Each interval depends on the square of a mean of those before it. By chance, 1.5 of 30 would fail."""

    def nonlinear(seed):
        drive = np.random.default_rng(seed).normal(size=330)
        mean = signal.lfilter([0, 0.5, 0.5, 0.5, 0.5], 1, drive)
        return 1000 + 20 * drive + 15 * mean**2

    assert sum(surrogates.against_surrogates(nonlinear(seed)).nonlinear_p <= 0.05 for seed in range(30)) >= 8


def test_alone_it_gives_what_the_analysis_does_and_both_say_that_it_is_experimental(tmp_path):
    beats_s = times(white(250))
    np.savetxt(tmp_path / "beats.txt", beats_s)
    alone = skna.pdm(beats_s, window_s=120)
    result = skna.analyze(tmp_path / "beats.txt", unit="s", pdm_window=120, out=tmp_path / "r")
    assert result.pdm.sns_eigenvalues_ms.tolist() == pytest.approx(
        [w.features.sns_eigenvalues_ms for w in alone.windows]
    )
    assert result.pdm.nonlinear_p.tolist() == [window.test.nonlinear_p for window in alone.windows]
    shown = result.indices.query("envelope == 'pdm'").dropna(subset="value")
    assert {alone.note, *result.pdm.note, *shown.note} == {"experimental"}
    page = (tmp_path / "r/report.html").read_text()
    assert "Principal dynamic modes (experimental)" in page
    assert "A dash means: experimental" not in page
