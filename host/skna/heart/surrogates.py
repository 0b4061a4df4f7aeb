"""Whether a window's modes say more than its spectrum does.

A surrogate has the window's own intervals in another order, with the same spectrum and random phases (the iterated
method of Schreiber and Schmitz). They are made of intervals, and not of the even series, as resampling is not linear.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from skna.core import Floats
from skna.heart import volterra
from skna.heart.heart_period import heart_period, trend
from skna.heart.variability import GRID_HZ

COUNT = 39  # so the least p is 0.025
LEVEL = 0.05
_ROUNDS = 8
_TREND_SMOOTHNESS = 100  # over beats: slower than the band of PDM, whose spectrum a trend would leak into


@dataclass(frozen=True)
class SurrogateTest:
    """Each p is the share of the surrogates, with the window itself among them, that go at least as far as it does."""

    nonlinear_p: float  # by how much of the variance the second-order kernel explains
    pns_p: float  # by the distance of the sum of positive eigenvalues from its median
    sns_p: float
    surrogate_pns_ms: float  # those medians
    surrogate_sns_ms: float


def against_surrogates(rr_ms: Floats) -> SurrogateTest:
    slow_ms = trend(rr_ms, _TREND_SMOOTHNESS)
    y_ms = _heart_periods(np.vstack([rr_ms, slow_ms + _surrogates(rr_ms - slow_ms)]))
    models, banks = volterra.fit_to_itself(y_ms)
    values_ms = volterra.significant_modes(models)[0]
    pns_ms, sns_ms = np.maximum(values_ms, 0).sum(axis=1), np.minimum(values_ms, 0).sum(axis=1)
    return SurrogateTest(
        nonlinear_p=_share_as_high(_second_order_share(models, banks, y_ms[:, -banks.shape[1] :])),
        pns_p=_share_as_high(np.abs(pns_ms - np.median(pns_ms))),
        sns_p=_share_as_high(np.abs(sns_ms - np.median(sns_ms))),
        surrogate_pns_ms=float(np.median(pns_ms[1:])),
        surrogate_sns_ms=float(np.median(sns_ms[1:])),
    )


def _surrogates(series: Floats) -> Floats:
    """In turn they are given the spectrum of the series, and then its values in their own order of size."""
    sizes, ordered = np.abs(fft.rfft(series)), np.sort(series)[None]
    made = np.random.default_rng(0).permuted(np.tile(series, (COUNT, 1)), axis=1)
    for _ in range(_ROUNDS):
        spectra = fft.rfft(made)
        spectra *= sizes / (np.abs(spectra) + 1e-30)
        np.put_along_axis(made, fft.irfft(spectra, len(series)).argsort(axis=1), ordered, axis=1)
    return made


def _heart_periods(rows_ms: Floats) -> Floats:
    """All rows last equally long, so they are interpolated as one series, end to end."""
    duration_s = rows_ms[0].sum() / 1000
    grid_s = np.arange(rows_ms[:, 0].max() / 1000, duration_s, 1 / GRID_HZ)
    return heart_period(rows_ms.cumsum() / 1000, rows_ms.ravel(), grid_s + duration_s * np.arange(COUNT + 1)[:, None])


def _second_order_share(models: Floats, banks: Floats, y_ms: Floats) -> Floats:
    """Of the variance that a linear model leaves."""
    linear_ms = (banks @ (np.linalg.pinv(banks.mT @ banks, hermitian=True) @ (banks.mT @ y_ms[..., None])))[..., 0]
    return 1 - (y_ms - volterra.predict(models, banks)).var(axis=1) / (y_ms - linear_ms).var(axis=1)


def _share_as_high(values: Floats) -> float:
    return float(np.mean(values >= values[0]))
