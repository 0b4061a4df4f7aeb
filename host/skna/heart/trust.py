"""Which of a lead's beats can be trusted, and whether they are a heart's at all."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats
from skna.heart.beat_timing import Beats
from skna.heart.intervals import Reason, Reasons, no_reasons

Mask = NDArray[np.bool]

_NEIGHBOURS = 15
_GOOD, _FAIR, _POOR = 0.87, 0.7, 0.55  # qualities
_STEADY, _STEADY_STEP = 0.85, 0.15  # noise does not give such a share of steps that are so small
_SHORTEST_ISLAND = 10
_SAME, _SIMILAR, _UPPER = 0.92, 0.8, 70  # the likeness of this percentile of beats, of which half may be ectopic
_BEYOND_CHANCE = 0.985
_STRETCH, _MOSTLY_STEADY = 61, 0.75
_LEAST_SHARE, _LEAST_PER_S, _ENOUGH = 0.1, 0.2, 30
_SIZED, _SIZE_STEP = 0.3, 0.22  # of beats whose likeness is within that of the upper ones; as the logarithm of a ratio


def doubts(beats: Beats) -> Reasons:
    """What the ECG says against each interval. It is only as good as the beats at both of its ends."""
    reasons = no_reasons(max(len(beats.places) - 1, 0))
    if reasons.size:
        reasons[_touching(beats.quality < _POOR)] = Reason.NOISE
        reasons[_touching(beats.odd)] = Reason.SHAPE
        reasons[_touching(_in_noise(beats))] = Reason.NOISE
    return reasons


def recurring(beats: Beats, duration_s: float) -> Mask:
    """The beats in stretches where one shape recurs at one size, if those are too many for chance."""
    count = len(beats.places)
    if count < 2:
        return np.zeros(count, bool)
    upper = ndimage.percentile_filter(beats.likeness, _UPPER, min(_STRETCH, count), mode="mirror")
    found = (upper > _SAME) | ((upper > _SIMILAR) & _steady(beats.places, _STRETCH, _MOSTLY_STEADY))
    if found.sum() < max(_LEAST_SHARE * count, min(_ENOUGH, _LEAST_PER_S * duration_s), 2):
        return np.zeros(count, bool)
    # A short burst of noise, once narrowed, has few shapes to take. But its size is a matter of chance.
    sizes = np.log(beats.sizes[found & (beats.likeness >= upper - _SIZED)])
    of_one_size = len(sizes) < 3 or np.median(np.abs(np.diff(sizes))) < _SIZE_STEP
    return found & (of_one_size or np.median(upper[found]) > _BEYOND_CHANCE)


def _in_noise(beats: Beats) -> Mask:
    """Fair beats are trusted if they keep time. A few good ones amid noise are so by chance."""
    quality = ndimage.median_filter(beats.quality, min(_NEIGHBOURS, len(beats.quality)), mode="mirror")
    trusted = (quality > _GOOD) | ((quality > _FAIR) & _steady(beats.places, _NEIGHBOURS, _STEADY))
    return ~ndimage.binary_opening(trusted, np.ones(min(_SHORTEST_ISLAND, len(trusted))))


def _steady(places: Floats, count: int, share: float) -> Mask:
    """Whether, of so many intervals around each beat, that share are close to the one before."""
    small = np.abs(np.diff(np.log(np.diff(places)))) < _STEADY_STEP
    return ndimage.uniform_filter1d(np.pad(small, 1).astype(float), count, mode="mirror") > share


def _touching(marked: Mask) -> Mask:
    return marked[1:] | marked[:-1]
