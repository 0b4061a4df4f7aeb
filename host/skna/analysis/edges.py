"""When a rise in an envelope began.

A threshold is crossed early by a large rise, because of the 100 ms mean, and late by a small or slow one. So the rise
is fitted instead: activity that grows in a straight line from its onset to a plateau, adds in power to what was
there, and goes through the envelope's own smoothing.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from skna.core import Floats
from skna.nerve import smooth

_RISES_S = np.array([0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.1, 1.5])
_SIZES = np.geomspace(0.8, 60, 20)  # of the plateau's activity, over that before it
_LONGEST_S = 3.8  # that is fitted
_FINE_HZ = 1000  # at which the shapes are smoothed
_INDEPENDENT_S = 0.15  # an envelope's values are, this far apart
_LEAST_PLATEAU_S = 0.05
_SAME_ONSET_S = 0.15
_STEP_ODDS = 6  # noise easily passes for the foot of a slope, so a step is the likelier beforehand


def onset_of_rise(values: Floats, rate_hz: float, smoothing: str, backwards: bool = False) -> float:
    """In seconds from the first value. They end on the plateau, and NaN is unknown. A fall is given `backwards`.

    It is a mean over the fits by their likelihood, so an onset that a gated beat hides lies in the gate's middle.
    """
    count = min(len(values), _reach(round(rate_hz)))
    likelihood = _likelihood(values[-count:], round(rate_hz), smoothing, backwards)
    likelihood[0] *= _STEP_ODDS
    places = np.arange(count)
    reaches_plateau = places / rate_hz + _RISES_S[:, None] + _LEAST_PLATEAU_S <= count / rate_hz
    weights = (likelihood * reaches_plateau).sum(axis=0) + 1e-300
    near = round(_SAME_ONSET_S * rate_hz)
    likeliest = np.convolve(weights, np.hanning(2 * near + 3))[near + 1 :][:count].argmax()
    onset = np.average(places, weights=weights * (np.abs(places - likeliest) <= near))
    return float(len(values) - count + onset) / rate_hz


def _likelihood(values: Floats, rate_hz: int, smoothing: str, backwards: bool) -> Floats:
    """By rise and onset, of any size. It is least squares on logarithms, as an envelope's noise grows with it."""
    logs = np.log(np.maximum(values, 1e-12), dtype=float)
    known = np.isfinite(logs)
    logs = np.where(known, logs - logs[known].mean(), 0)
    size, shapes, squares = _shape_spectra(rate_hz, smoothing, backwards)
    of_logs, of_known = fft.rfft([logs, known], size)
    # The level before the rise is free, which takes each shape's mean out of it.
    sums = fft.irfft(shapes * of_known, size)[..., : len(logs)]
    misfits = fft.irfft(squares * of_known - 2 * shapes * of_logs, size)[..., : len(logs)]
    errors = np.maximum(logs @ logs + misfits - sums**2 / known.sum(), 1e-9)
    independent = known.sum() / rate_hz / _INDEPENDENT_S
    return ((errors / errors.min()) ** (-independent / 2)).sum(axis=1)


def _reach(rate_hz: int) -> int:
    return round(_LONGEST_S * rate_hz)


@functools.cache
def _shape_spectra(rate_hz: int, smoothing: str, backwards: bool) -> tuple[int, NDArray[Any], NDArray[Any]]:
    """To correlate with: the length of the transform, each shape by rise and size, and its square."""
    size = 2 * fft.next_fast_len(_reach(rate_hz))
    times_s = (np.arange(size * _FINE_HZ // rate_hz + 1) / _FINE_HZ) - size / 2 / rate_hz
    ramps = np.clip(times_s / (_RISES_S[:, None] + 1 / _FINE_HZ), 0, 1)
    places = np.rint(np.arange(size) * _FINE_HZ / rate_hz).astype(int)
    way = slice(None, None, -1 if backwards else 1)

    def envelope(activity: Floats) -> Floats:
        return smooth(np.hypot(1, activity)[way], _FINE_HZ, smoothing)[way][places]

    envelopes = [[envelope(top * ramp) for top in _SIZES] for ramp in ramps]
    shapes = fft.ifftshift(np.log(envelopes), axes=-1)  # which puts the onset first
    return size, fft.rfft(shapes).conj(), fft.rfft(shapes**2).conj()
