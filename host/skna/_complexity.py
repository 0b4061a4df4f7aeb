"""Measures of a signal's complexity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from skna._checks import as_series
from skna._errors import SknaError, warn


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
    mobility = float(slope.std() / series.std())
    if not np.ptp(slope):
        warn("The signal is a straight line, so its Hjorth complexity is undefined.")
        return 0.0, math.nan
    return mobility, float(np.diff(slope).std() / slope.std()) / mobility
