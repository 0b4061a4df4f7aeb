"""Which intervals the timing of the beats alone shows not to be normal.

The adaptive rule takes from Lipponen and Tarvainen (2019) a limit that follows the local variability, and a test of
the pattern. Breathing may lengthen an interval by half in one beat, and the heart then speeds up by steps. An ectopic
beat leaves a notch instead: a sudden fall, and a sudden rise. Sizes are logarithms of ratios: 0.1 is about 10 %.
"""

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats

Mask = NDArray[np.bool]

_PAPERS_LIMIT = 0.2
_STEADY_COUNT = 4  # so many intervals in a row that agree are a new rate

_FIRST_LIMIT, _LEAST_LIMIT = 0.29, 0.07
_STEPS, _MOST_LIMIT = 4.5, 0.4  # the limit is so many usual steps
_PRONE_STEPS, _PRONE_MOST_LIMIT = 3, 0.15  # among many ectopic beats, a doubtful one is likely another
_PRONE_SHARE, _PRONE_COUNT = 0.01, 301
_PRONE_MOST_STEP = 0.1  # beyond this, the sure ones too may be the swings of an uneven rhythm
_STEP_COUNT, _PAST_COUNT = 121, 10  # the intervals that a usual step, and a usual interval, are taken from
_LEAST_RUN_LIMIT = 0.15  # a swallow speeds the heart for some beats, by less
_LONGEST_RUN = 30
_DOUBLE = 0.6  # a longer one holds a missed beat
_ROUNDS = 3


def premature(rr_ms: Floats, known: Mask) -> tuple[Mask, Mask]:
    """The intervals that end in a premature or extra beat, and the pauses after those.

    The `known` ones are out already, and say nothing of the heart's own variability.
    """
    sizes = np.log(rr_ms)
    notches = _Notches(sizes)
    early = notches.deeper_than(np.full(len(sizes), _FIRST_LIMIT), prone=np.ones(len(sizes), bool))
    for _ in range(_ROUNDS):
        step = _usual_step(sizes, ~(known | early | _following(early)))
        limit = np.clip(_STEPS * step, _LEAST_LIMIT, _MOST_LIMIT)
        sure = notches.deeper_than(limit, prone=np.zeros(len(sizes), bool)) & ~known
        prone = ndimage.uniform_filter1d(sure.astype(float), _PRONE_COUNT, mode="mirror") > _PRONE_SHARE
        prone &= step < _PRONE_MOST_STEP
        limit[prone] = np.clip(_PRONE_STEPS * step[prone], _LEAST_LIMIT, _PRONE_MOST_LIMIT)
        early = notches.deeper_than(limit, prone)
    early |= _halves(rr_ms)
    return early, _following(early) & ~early


def missed(rr_ms: Floats) -> Mask:
    """Up to three intervals in a row that are about twice as long as both of those around them."""
    found = rr_ms > 2.4 * ndimage.median_filter(rr_ms, 11, mode="mirror")
    padded = np.pad(rr_ms, 1, mode="reflect")
    for count, ratio in ((1, 1.65), (2, 1.8), (3, 1.8))[: len(rr_ms)]:
        windows = sliding_window_view(padded, count + 2)
        inner, flanks = windows[:, 1:-1].min(axis=1), windows[:, [0, -1]]
        starts = np.flatnonzero((inner > ratio * flanks.mean(axis=1)) & (inner > 1.5 * flanks.max(axis=1)))
        found[starts[:, None] + np.arange(count)] = True
    return found


class _Notches:
    """How far each interval, or a run that starts with it, lies below those on both sides."""

    def __init__(self, sizes: Floats) -> None:
        self._ahead = sliding_window_view(np.pad(sizes, (0, _LONGEST_RUN), constant_values=np.nan), _LONGEST_RUN + 1)
        self._before = np.append(np.nan, sizes[:-1])
        past = sliding_window_view(np.pad(sizes, (_PAST_COUNT, 0), mode="reflect")[:-1], _PAST_COUNT)
        self._usual = np.median(past, axis=1)

    def deeper_than(self, limit: Floats, prone: Mask) -> Mask:
        own, pause, next_one = self._ahead[:, :3].T
        fall, rise, back = self._before - own, pause - own, pause - next_one
        # A ventricular beat that is hardly early still has a pause that makes up for it.
        swing = np.minimum.reduce([fall, pause - self._before, back, next_one - own])
        made_up_for = (1.5 * swing > limit) & (rise < 3 * fall)
        notch = np.minimum.reduce([fall, rise, 1.5 * (self._usual - own)]) > limit
        # After the pause of a second early beat, the rate is back at once.
        before_a_pause = prone & (own < next_one) & (back > np.maximum(2 * limit, 0.6 * rise)) & (back < _DOUBLE)
        sudden_fall = np.fmin(self._before, self._usual) - own
        plunge = sudden_fall > np.clip(2 * limit, _FIRST_LIMIT, 0.5)
        return notch | made_up_for | before_a_pause | plunge | self._runs(sudden_fall, limit)

    def _runs(self, sudden_fall: Floats, limit: Floats) -> Mask:
        limit = np.clip(1.3 * limit, _LEAST_RUN_LIMIT, _MOST_LIMIT)
        starts = np.flatnonzero(sudden_fall > limit)
        ahead, above = self._ahead[starts], np.minimum(self._before, self._usual)[starts, None]
        longest = np.maximum.accumulate(ahead[:, :-1], axis=1)
        ends_here = np.minimum(above, ahead[:, 1:]) - longest > limit[starts, None]
        found = np.zeros(len(limit), bool)
        for row, last in np.argwhere(ends_here):
            found[starts[row] : starts[row] + last + 1] = True
        return found


def _halves(rr_ms: Floats) -> Mask:
    """Two intervals that together are about as long as each of those around them: an extra beat parts them."""
    padded = np.pad(rr_ms, (1, 2), constant_values=np.nan)
    first = padded[1:-2] + padded[2:-1] < 1.25 * np.minimum(padded[:-3], padded[3:])
    return first | _following(first)


def _following(mask: Mask) -> Mask:
    return np.append(False, mask[:-1])


def _usual_step(sizes: Floats, normal: Mask) -> Floats:
    """Around each interval, the median change from one normal interval to the next."""
    places = np.flatnonzero(normal[1:] & normal[:-1])
    if len(places) <= len(sizes) / 20:  # as in bigeminy throughout
        return np.full(len(sizes), _FIRST_LIMIT / _STEPS)
    steps = np.abs(np.diff(sizes))[places]
    usual = ndimage.median_filter(steps, min(_STEP_COUNT, len(steps)), mode="mirror")
    return np.interp(np.arange(len(sizes)), places, usual)


def jumps(rr_ms: Floats) -> Mask:
    """The rule of Liao et al.: over 20 % from the last valid interval. A steady run after it sets a new rate.

    A gap is NaN.
    """
    values = rr_ms.tolist()
    valid = np.zeros(len(values), bool)
    last = float(np.nanmedian(values[:5])) if np.isfinite(values[:5]).any() else np.nan
    for index, value in enumerate(values):
        if _agree(last, value):
            valid[index], last = True, value
        elif _is_new_rate(last, values[index : index + _STEADY_COUNT]):
            # Its first interval may be the pause after an early beat that just passed. After a gap it is not.
            valid[index], last = index == 0 or math.isnan(values[index - 1]), value
    return ~valid


def _agree(before_ms: float, after_ms: float) -> bool:
    return abs(after_ms - before_ms) <= _PAPERS_LIMIT * before_ms


def _is_new_rate(last_ms: float, ahead_ms: list[float]) -> bool:
    """None of them may agree with the old rate, or the pause after an ectopic beat would pass for a new one."""
    steady = len(ahead_ms) == _STEADY_COUNT and all(itertools.starmap(_agree, itertools.pairwise(ahead_ms)))
    return steady and not any(_agree(last_ms, each) for each in ahead_ms)
