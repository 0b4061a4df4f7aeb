"""The intervals between beats, and why some of them are not normal."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skna.core import Floats, SknaError, as_series
from skna.heart import ectopy

POSSIBLE_MS = (200, 3000)
_MOST_REMOVED = 0.1
_ERRATIC_STEP = 0.12  # RMSSD over the mean interval

Reasons = NDArray[np.str_]


class Reason(StrEnum):
    """Why an interval is left out, as beats.csv words it."""

    NONE = ""
    PREMATURE = "premature"  # it ends in an early or an extra beat
    PAUSE = "pause"  # it follows one
    MISSED = "missed"
    JUMP = "jump"  # by the paper's rule
    RANGE = "range"
    SHAPE = "shape"
    NOISE = "noise"
    GAP = "gap"
    HAND = "hand"
    KEEP = "keep"  # only among those that are given: normal, whatever a rule would say


OF_TIMING = (Reason.PREMATURE, Reason.PAUSE, Reason.MISSED, Reason.JUMP, Reason.RANGE)
# The rules, each with what it does not heed of the ECG.
_IGNORED = {"adaptive": [], "paper": [Reason.SHAPE], "none": [Reason.SHAPE, Reason.NOISE]}


def no_reasons(count: int) -> Reasons:
    return np.zeros(count, f"U{max(map(len, Reason))}")


@dataclass(frozen=True, eq=False)
class Intervals:
    end_s: Floats  # the time of the beat that ends each
    rr_ms: Floats
    reasons: Reasons

    @classmethod
    def between(
        cls, beat_times_s: ArrayLike, rule: str = "adaptive", gaps_s: Sequence[float] = (), given: Reasons | None = None
    ) -> "Intervals":
        """An interval that holds one of `gaps_s` is no interval. `given` is what the ECG or a user says of each."""
        times_s = as_series(beat_times_s, "The list of beat times")
        rr_ms = 1000 * np.diff(times_s)
        if np.any(rr_ms <= 0):
            raise SknaError(
                f"Beat {np.argmax(rr_ms <= 0) + 2} is not after the one before it. Give rising times in seconds; "
                "from intervals, their cumulative sum."
            )
        _check_scale(rr_ms, "Give the beats' times in seconds: sample indices over the sample rate.")
        reasons = no_reasons(len(rr_ms)) if given is None else given.copy()
        reasons[np.isin(np.arange(len(rr_ms)), np.searchsorted(times_s, gaps_s) - 1)] = Reason.GAP
        return cls(times_s[1:], rr_ms, _judge(rr_ms, rule, reasons))

    @classmethod
    def of(cls, rr_ms: ArrayLike, rule: str = "adaptive") -> "Intervals":
        series = as_series(rr_ms, "The list of intervals")
        _check_scale(series, "Give them in ms.")
        return cls(series.cumsum() / 1000, series, _judge(series, rule, no_reasons(len(series))))

    @property
    def normal(self) -> NDArray[np.bool]:
        return self.reasons == Reason.NONE

    @property
    def start_s(self) -> Floats:
        return self.end_s - self.rr_ms / 1000

    def __getitem__(self, part: slice) -> "Intervals":
        return Intervals(self.end_s[part], self.rr_ms[part], self.reasons[part])

    def part_within(self, start_s: float, end_s: float) -> slice:
        """Those that lie wholly between two times."""
        first, end = np.searchsorted(self.end_s, [start_s, end_s + 1e-9]).tolist()
        starts_earlier = first < end and self.end_s[first] - self.rr_ms[first] / 1000 < start_s - 1e-9
        return slice(first + int(starts_earlier), end)

    def steps_ms(self) -> Floats:
        """From each normal interval to the next, where none is left out between them."""
        normal = self.normal
        return np.diff(self.rr_ms)[normal[1:] & normal[:-1]]

    def rhythm_caution(self) -> str:
        """Why this may be no sinus rhythm; or nothing."""
        judged = ~np.isin(self.reasons, [Reason.NOISE, Reason.HAND])
        removed = np.count_nonzero(judged & ~self.normal) / max(int(judged.sum()), 1)
        if removed > _MOST_REMOVED:
            return f"{removed:.0%} of the intervals are ectopic or gaps, and are removed. HRV assumes a sinus rhythm."
        if self._is_erratic():
            return (
                "The intervals vary widely and at random, as in atrial fibrillation or with many ectopic or false "
                "beats. HRV assumes a sinus rhythm: look at the ECG."
            )
        return ""

    def _is_erratic(self) -> bool:
        """Breathing makes large steps too, but they recur."""
        steps_ms = self.steps_ms()
        if len(steps_ms) < 20 or steps_ms.std() < _ERRATIC_STEP * self.rr_ms[self.normal].mean():
            return False
        # The steps between unrelated values have a correlation of -0.5 with the next, and none with the later ones.
        first, *later = (steps_ms[:-lag] @ steps_ms[lag:] / (steps_ms @ steps_ms) for lag in range(1, 7))
        return bool(first < -0.3 and max(later) < 0.3)


def runs_of(mask: NDArray[np.bool]) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(first, end) for first, end in zip(edges[::2], edges[1::2], strict=True)]


def _check_scale(rr_ms: Floats, remedy: str) -> None:
    if rr_ms.size and not POSSIBLE_MS[0] <= np.median(rr_ms) <= POSSIBLE_MS[1]:
        raise SknaError(
            f"The beats are typically {np.median(rr_ms):.4g} ms apart, outside the 20 to 300 a minute that can be "
            f"analysed. {remedy}"
        )


def check_rule(rule: str) -> None:
    if rule not in _IGNORED:
        raise SknaError(f"There is no rule '{rule}' for ectopic beats. Use one of: {', '.join(_IGNORED)}.")


def _judge(rr_ms: Floats, rule: str, given: Reasons) -> Reasons:
    check_rule(rule)
    given = np.where(np.isin(given, _IGNORED[rule]), Reason.NONE, given)
    possible = (rr_ms >= POSSIBLE_MS[0]) & (rr_ms <= POSSIBLE_MS[1])
    reasons = no_reasons(len(rr_ms))
    timed = np.flatnonzero((given != Reason.GAP) & (rr_ms > 0) & (rr_ms <= POSSIBLE_MS[1]))
    if rule == "paper":
        reasons[ectopy.jumps(np.where(possible & (given != Reason.GAP), rr_ms, np.nan))] = Reason.JUMP
    elif rule == "adaptive" and timed.size:
        early, pauses = ectopy.premature(rr_ms[timed], known=~np.isin(given[timed], [Reason.NONE, Reason.KEEP]))
        reasons[timed[ectopy.missed(rr_ms[timed])]] = Reason.MISSED
        reasons[timed[pauses]] = Reason.PAUSE
        reasons[timed[early]] = Reason.PREMATURE
    reasons[~possible] = Reason.RANGE
    reasons[given != Reason.NONE] = given[given != Reason.NONE]
    reasons[given == Reason.KEEP] = Reason.NONE
    return reasons
