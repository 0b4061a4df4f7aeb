"""Measures of a signal's complexity, defined as the `antropy` package defines them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skna.core import SknaError, as_series, warn
from skna.nerve.entropy import Templates

# The grid of Kong et al.'s study of the complexity of SKNA, section 3.3.
SWEEP_M = (2, 3)
SWEEP_R = (0.15, 0.2, 0.25)


@dataclass(frozen=True)
class Entropies:
    m: int
    r: float  # in standard deviations
    approximate: float
    sample: float
    why_not: str = ""  # one of them is NaN


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2, *, tolerance: float | None = None) -> float:
    """Sample entropy: -ln of the share of the matches over `m` samples that still match at the next sample.

    Parameters
    ----------
    x : array_like
        One channel, of at most 2,000,000 samples.
    m : int
        The length of a template, 1 to 10.
    r : float
        How far the samples of two matching templates may differ, in standard deviations of `x` (ddof = 0).
    tolerance : float, optional
        The same in the unit of `x`. It takes the place of `r`.

    Returns
    -------
    float
        In nats. NaN, with a warning that gives the reason, if `x` is constant or no templates match.

    Notes
    -----
    As in `antropy`, a difference of exactly the tolerance is a match from 5000 samples on, and none in a shorter
    signal. That shows only on quantised data, with a tolerance of a whole number of steps.
    """
    value, why_not = Templates(x, (m,)).sample(m, r, tolerance)
    if why_not:
        warn(why_not)
    return value


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2, *, tolerance: float | None = None) -> float:
    """Approximate entropy: the mean ln of the share of templates that match one, at `m` samples less at `m` + 1.

    The parameters are those of `sample_entropy`. A template matches itself, and a difference of exactly the
    tolerance is a match. The result is in nats; for a constant it is NaN, and a warning gives the reason.
    """
    value, why_not = Templates(x, (m,)).approximate(m, r, tolerance)
    if why_not:
        warn(why_not)
    return value


def entropy_sweep(x: ArrayLike, ms: Sequence[int], rs: Sequence[float]) -> list[Entropies]:
    """Both entropies for each of `ms` and, within it, each of `rs`: one sort in all, and one count for each r."""
    templates, found = Templates(x, ms), {}
    for r in rs:
        for m in ms:
            results = templates.approximate(m, r), templates.sample(m, r)
            why_not = " ".join(reason for _, reason in results if reason)
            found[m, r] = Entropies(m, r, results[0][0], results[1][0], why_not)
    return [found[m, r] for m in ms for r in rs]


def katz_fd(x: ArrayLike) -> float:
    """Katz's fractal dimension: log(L / a) / log(d / a).

    L is the sum of the absolute steps, a their mean, and d the greatest distance from the first sample. Time is no
    part of these distances. Where the result is undefined it is NaN, and a warning gives the reason.
    """
    series = as_series(x)
    if len(series) < 3:
        raise SknaError(f"The signal is too short: {len(series)} samples. The Katz dimension needs 3.")
    step = float(np.abs(np.diff(series)).mean())
    if not step:
        warn("The signal is constant, so its Katz dimension is undefined.")
        return math.nan
    extent = float(np.abs(series - series[0]).max()) / step
    if extent < 1 + 1e-12:  # the logarithm is zero but for rounding, or negative
        warn("The signal gets no further from its first sample than one mean step, so its Katz dimension is undefined.")
        return math.nan
    return math.log(len(series) - 1) / math.log(extent)


def hjorth(x: ArrayLike) -> tuple[float, float]:
    """Hjorth's mobility, per sample, and complexity.

    Mobility is sqrt(var(Δx) / var(x)); times the sample rate, it is in 1/s. Complexity is the mobility of Δx
    over that of x. Where one is undefined it is NaN, and a warning gives the reason.
    """
    series = as_series(x)
    if len(series) < 3:
        raise SknaError(f"The signal is too short: {len(series)} samples. Hjorth's parameters need 3.")
    slope = np.diff(series)
    if not slope.any():
        warn("The signal is constant, so its Hjorth mobility and complexity are undefined.")
        return math.nan, math.nan
    spread = slope.std()
    mobility = float(spread / series.std())
    if np.ptp(slope) <= 4 * np.spacing(np.abs(series).max()):  # equal steps, but for rounding
        warn("The signal is a straight line, so its Hjorth complexity is undefined.")
        return 0.0, math.nan
    return mobility, float(np.diff(slope).std() / spread) / mobility
