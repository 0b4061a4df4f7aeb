"""The intervals between beats, and which of them are normal."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skna.core import Floats, SknaError, as_series

_ECTOPIC = 0.2
_POSSIBLE_MS = (200, 3000)
_STEADY_COUNT = 4  # so many intervals in a row that agree are a new rate


@dataclass(frozen=True)
class Intervals:
    end_s: Floats  # the time of the beat that ends each
    rr_ms: Floats
    normal: NDArray[np.bool]

    @classmethod
    def between(cls, beat_times_s: ArrayLike, gaps_s: Sequence[float] = ()) -> "Intervals":
        """An interval that holds one of `gaps_s` is no interval."""
        times_s = as_series(beat_times_s, "The list of beat times")
        rr_ms = 1000 * np.diff(times_s)
        if np.any(rr_ms <= 0):
            raise SknaError(
                f"Beat {np.argmax(rr_ms <= 0) + 2} is not after the one before it. Give rising times in seconds; "
                "from intervals, their cumulative sum."
            )
        _check_scale(rr_ms, "Give the beats' times in seconds: sample indices over the sample rate.")
        whole = ~np.isin(np.arange(len(rr_ms)), np.searchsorted(times_s, gaps_s) - 1)
        return cls(times_s[1:], rr_ms, _normal(np.where(whole, rr_ms, np.inf)))

    @classmethod
    def of(cls, rr_ms: ArrayLike) -> "Intervals":
        series = as_series(rr_ms, "The list of intervals")
        _check_scale(series, "Give them in ms.")
        return cls(series.cumsum() / 1000, series, _normal(series))

    def within(self, start_s: float, end_s: float) -> "Intervals":
        part = slice(*np.searchsorted(self.end_s, [start_s, end_s + 1e-9]).tolist())
        inside = self.end_s[part] - self.rr_ms[part] / 1000 >= start_s - 1e-9
        return Intervals(self.end_s[part][inside], self.rr_ms[part][inside], self.normal[part][inside])

    def runs(self) -> list[slice]:
        """Of normal intervals that follow one another."""
        edges = np.flatnonzero(np.diff(self.normal, prepend=False, append=False)).tolist()
        return [slice(first, end) for first, end in zip(edges[::2], edges[1::2], strict=True)]


def _check_scale(rr_ms: Floats, remedy: str) -> None:
    if rr_ms.size and not _POSSIBLE_MS[0] <= np.median(rr_ms) <= _POSSIBLE_MS[1]:
        raise SknaError(f"The beats are typically {np.median(rr_ms):.4g} ms apart, which no heart does. {remedy}")


def _normal(rr_ms: Floats) -> NDArray[np.bool]:
    """An interval more than 20 % from the last valid one is ectopic. A steady run after it sets a new rate."""
    values = [value if _POSSIBLE_MS[0] <= value <= _POSSIBLE_MS[1] else np.nan for value in rr_ms.tolist()]
    normal = np.zeros(len(values), bool)
    last = float(np.nanmedian(values[:5])) if np.isfinite(values[:5]).any() else np.nan
    for index, value in enumerate(values):
        if _agree(last, value):
            normal[index], last = True, value
        elif _is_new_rate(last, values[index : index + _STEADY_COUNT]):
            # Its first interval may be the pause after an early beat that just passed. After a gap it is not.
            normal[index], last = index == 0 or math.isnan(values[index - 1]), value
    return normal


def _agree(before_ms: float, after_ms: float) -> bool:
    return abs(after_ms - before_ms) <= _ECTOPIC * before_ms


def _is_new_rate(last_ms: float, ahead_ms: list[float]) -> bool:
    """None of them may agree with the old rate, or the pause after an ectopic beat would pass for a new one."""
    steady = len(ahead_ms) == _STEADY_COUNT and all(itertools.starmap(_agree, itertools.pairwise(ahead_ms)))
    return steady and not any(_agree(last_ms, each) for each in ahead_ms)
