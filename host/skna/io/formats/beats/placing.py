"""Place intervals in time. A clock beside them shows where beats are missing, and the intervals give the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skna.core import Floats
from skna.io.formats.beats.columns import Listed

_UNITS_S = (1, 1e-3, 1e-6, 1e-9, 60)
_EXACT_S = 0.02  # a clock that follows the intervals this closely is the beats' own
_ROUGH_BEATS = 10  # a phone stamps beats when they arrive, and one in so many is punctual
_LATEST_START_S = 86400  # a later one is a date


@dataclass(frozen=True)
class Fit:
    """A clock held against the intervals."""

    clock: Listed
    ends_s: Floats  # when each interval ends, by this clock
    error_s: float  # the usual difference between its steps and the intervals

    @property
    def is_exact(self) -> bool:
        return self.error_s < _EXACT_S


def fit(clock: Listed, rr_s: Floats, rows: Floats) -> Fit | None:
    """`rows` are the clock's values in the rows of the intervals."""
    if len(rows) < 3 or not np.isfinite(rows).all():
        return None
    reach = min(_ROUGH_BEATS, len(rows) - 1)
    usual = np.median(rows[reach:] - rows[:-reach]) / reach
    if np.median(rr_s) <= 0 or (not clock.stated_s and usual <= 0):
        return None
    unit_s = clock.stated_s or min(_UNITS_S, key=lambda size: abs(np.log(usual * size / np.median(rr_s))))
    times_s = rows * unit_s
    # A row's time may be that of the beat that ends its interval, or of the one that starts it.
    fits = [Fit(clock, ends, float(np.median(abs(np.diff(ends) - rr_s[1:])))) for ends in (times_s, times_s + rr_s)]
    return fits[1] if fits[1].error_s < min(fits[0].error_s / 2, _EXACT_S) else fits[0]


def best(fits: Sequence[Fit]) -> Fit:
    """The closest; unless another is longer, for an elapsed time that merely sums the intervals hides every gap."""
    closest, longest = min(fits, key=lambda each: each.error_s), max(fits, key=lambda each: np.ptp(each.ends_s))
    return longest if np.ptp(longest.ends_s) > np.ptp(closest.ends_s) + 2 else closest


def pauses_s(clock: Fit, rr_s: Floats) -> Floats:
    """Before each interval, the time that no interval accounts for. It is 0 except at gaps."""
    late_s = clock.ends_s - rr_s.cumsum()
    width = 1 if clock.is_exact else _ROUGH_BEATS
    windows = sliding_window_view(np.pad(late_s, width - 1, "edge"), width)
    behind_s, ahead_s = windows[: len(late_s)].min(axis=1), windows[width - 1 :].min(axis=1)
    least_s = np.full(len(rr_s) - 1, max(0.4 * np.median(rr_s), np.median(np.ptp(windows, axis=1))))
    least_s[: width - 1] = least_s[len(least_s) - width + 1 :] = 2 * least_s[0]  # too near an end to see it made up
    rises_s = ahead_s[1:] - behind_s[:-1]
    return np.append(0, np.where((rises_s > least_s) & (np.diff(late_s) > least_s), rises_s, 0))


def with_empty_rows(clock: Fit, rr_s: Floats, before_s: Floats, there: NDArray[np.bool_]) -> Floats:
    """A rough clock cannot show one lost interval, but its empty cell does; unless it is a second with no beat."""
    empty_before = np.diff(np.flatnonzero(there), prepend=np.argmax(there) - 1) - 1
    filled_s = np.where(before_s > 0, before_s, empty_before * np.median(rr_s))
    unexplained_s = clock.ends_s[-1] - clock.ends_s[0] - rr_s[1:].sum()
    return min(before_s, filled_s, key=lambda pauses_s: abs(unexplained_s - pauses_s.sum()))


def start_s(clock: Fit, rr_s: Floats) -> float:
    """A list keeps its own elapsed time, so that segments can be given in it."""
    first_s = float(clock.ends_s[0] - rr_s[0])
    return round(first_s, 6) if 0 < first_s < _LATEST_START_S else 0.0


def beats_s(rr_s: Floats, before_s: Floats) -> tuple[Floats, tuple[float, ...]]:
    """The times of the beats from 0, and a time in each gap. After a gap, one more beat starts the next interval."""
    ends_s = np.cumsum(rr_s + before_s)
    resumed_s = (ends_s - rr_s)[before_s > 0]
    return np.sort(np.concatenate([[0], ends_s, resumed_s])), tuple((resumed_s - 1e-6).tolist())
