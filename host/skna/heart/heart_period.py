"""The heart period as PDM takes it. Ref: Choi and Gutierrez-Osuna, §5. Time is the last axis of a series."""

import functools

import numpy as np
from scipy import interpolate, linalg, signal

from skna.core import Floats
from skna.heart.variability import GRID_HZ

_SMOOTHNESS = 500
_BAND_HZ = (0.04, 0.5)


def heart_period(at_s: Floats, rr_ms: Floats, grid_s: Floats) -> Floats:
    """At every fourth time of a 4 Hz grid: Hermite interpolation, detrending, and a band-pass."""
    even = interpolate.PchipInterpolator(at_s, rr_ms)(grid_s)
    return signal.sosfiltfilt(_band_pass(), even - trend(even, _SMOOTHNESS))[..., ::GRID_HZ]


def trend(series: Floats, smoothness: float) -> Floats:
    """By smoothness priors: it solves (I + λ² DᵀD) trend = series, with D the second difference."""
    ones, mean = np.ones(series.shape[-1] - 2), series.mean(axis=-1, keepdims=True)
    bands = np.array([np.pad(ones, (2, 0)), np.pad(np.convolve(ones, [-2, -2]), (1, 0)), np.convolve(ones, [1, 4, 1])])
    bands *= smoothness**2
    bands[2] += 1
    return mean + linalg.solveh_banded(bands, (series - mean).T).T


@functools.cache
def _band_pass() -> Floats:
    return signal.butter(4, _BAND_HZ, "bandpass", fs=GRID_HZ, output="sos")
