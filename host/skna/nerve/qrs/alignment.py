"""Which beats share a shape, and where each must be cut so that they coincide."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats
from skna.nerve.qrs.windows import TINY, Spectra, Windows, weights_by_power

_ALIKE, _TWINS = 0.8, 0.9  # correlations in the guide band
_COARSE_LAGS_S = np.arange(-80, 81) * 0.0005  # a beat may be marked at its R or its S
_FINE_LAGS_S = np.arange(-16, 17) * 0.00025
_FINE_ROUNDS = 2
_SMOOTH_BINS = 5


def commonest_shape(windows: Windows, places: Floats) -> tuple[NDArray[np.bool], Floats]:
    """Which beats have it, and their places to about a millisecond."""
    shapes = windows.guide(places)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + TINY
    likeness = (shapes @ shapes.conj().T).real
    np.fill_diagonal(likeness, 1)
    typical = np.maximum(likeness - _ALIKE, 0).sum(axis=1).argmax()
    usual = shapes[likeness[typical] >= _TWINS].mean(axis=0)
    fits = _at_lags(shapes * usual.conj(), windows, _COARSE_LAGS_S) / (np.linalg.norm(usual) + TINY)
    members = fits.max(axis=1) > _ALIKE
    members[typical] = True
    return members, (places + _COARSE_LAGS_S[fits.argmax(axis=1)] * windows.fs)[members]


def align(windows: Windows, places: Floats) -> Floats:
    """Each frequency counts by how well it repeats, so the sharpest part that stands above the noise decides."""
    for _ in range(_FINE_ROUNDS):
        pull, guide_pull = _pull(windows.high(places)), _pull(windows.guide(places))
        pull[:, : guide_pull.shape[1]] += guide_pull
        summits = _summits(_at_lags(pull, windows, _FINE_LAGS_S))
        shifts_s = np.interp(summits, np.arange(len(_FINE_LAGS_S)), _FINE_LAGS_S)
        places = places + (shifts_s - np.median(shifts_s)) * windows.fs
    return places


def _at_lags(cross: Spectra, windows: Windows, lags_s: Floats) -> Floats:
    """Cross-spectra as correlations, by beat and lag."""
    turns = np.exp(2j * np.pi * np.outer(windows.f_hz[: cross.shape[1]], lags_s))
    return (cross @ turns.astype(np.complex64)).real


def _pull(spectra: Spectra) -> Spectra:
    """Each beat's cross-spectrum with the mean of the others, over the scatter at each frequency."""
    weights = weights_by_power((np.abs(spectra - spectra.mean(axis=0)) ** 2).mean(axis=1, keepdims=True))
    weights /= weights.sum()
    mean = (weights * spectra).sum(axis=0)
    scatter = ndimage.uniform_filter1d((weights * np.abs(spectra - mean) ** 2).sum(axis=0), _SMOOTH_BINS)
    scatter += 1e-3 * scatter.mean() + TINY  # or the empty stop bands would count the most
    # Where the mean holds no more than the scatter leaves in it, it would only pull at random.
    by_chance = scatter * (weights**2).sum()
    repeats = np.maximum(1 - 2 * by_chance / (ndimage.uniform_filter1d(np.abs(mean) ** 2, _SMOOTH_BINS) + TINY), 0)
    return spectra * (mean - weights * spectra).conj() * (repeats / scatter)


def _summits(rows: Floats) -> Floats:
    """The position of each row's highest value, by a parabola."""
    best = rows[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (rows[np.arange(len(rows)), best + step].astype(float) for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * top + after, -TINY)
    return best + np.clip((before - after) / (2 * bend), -1, 1)
