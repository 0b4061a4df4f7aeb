"""From the time stamps of another program's samples to their true times, and to the gaps between them.

Most programs stamp a sample when they get it, so a stamp is late by a varying delay, and never early. The true times
are then the line that runs just under all the stamps. Samples that were held up come back to that line when the
backlog clears. After samples were lost, none does.
"""

from collections import deque

import numpy as np

from skna.core import Floats
from skna.live.clocks import hull_slope

_PATIENCE_S = 2  # samples that stay late for this long follow a gap
_PUNCTUAL_S = 0.05  # so a shorter gap shows only in exact stamps
_EARLIER_S = 1  # no delay explains a stamp this far before the last: the sender's clock was set
_EXACT = 0.01  # of a period
_POINT_S, _POINTS = 0.25, 240
_MOST_OFF = 0.2  # of the nominal rate. Beyond it, stamps tell of a backlog or a fast replay, and not of a clock


class Stamps:
    """Those of one stretch of samples with no gap, on the sender's clock.

    It starts from the stamps of the first second or so, and has taken none of them yet.
    """

    def __init__(self, opening_s: Floats, nominal_hz: float) -> None:
        self.count = 0  # samples taken
        self._nominal_s = 1 / nominal_hz
        self._points: deque[tuple[float, float]] = deque(maxlen=_POINTS)  # the most punctual of each `_POINT_S`
        self._last_s = float(opening_s[0])
        self._exact_step_s = float(np.median(np.diff(opening_s))) if len(opening_s) > 1 else self._nominal_s
        self._is_exact = _is_near(self._exact_step_s, self._nominal_s)
        self._start_s, self._period_s = float(np.min(self._less_nominal(opening_s))), self._nominal_s
        self.opening_hz = _most_hz(opening_s)
        self.stamped_hz = nominal_hz  # the rate that the stamps so far give, however unlikely

    def time_of(self, sample: float) -> float:
        return self._start_s + sample * self._period_s

    def take(self, stamps_s: Floats, final: bool = False) -> tuple[int, bool]:
        """Of the samples that come next: how many surely belong to the stretch, and whether a gap follows those.

        Offer the rest again with later ones. With `final`, there are none to wait for.
        """
        steps_s = np.diff(stamps_s, prepend=self._last_s)
        end = self._first_sure_break(steps_s)
        has_break = end < len(stamps_s)
        count = 0
        while punctual := self._up_to_last_punctual(stamps_s[count:end]):  # each moves the line, so look again
            self._learn(stamps_s[count : count + punctual])
            count += punctual
        if count < end and (final or has_break or stamps_s[end - 1] - stamps_s[count] > _PATIENCE_S):
            before_gap = int(np.argmax(steps_s[count:end]))
            self.count += before_gap
            return count + before_gap, True
        return count, has_break

    def _first_sure_break(self, steps_s: Floats) -> int:
        """Where the clock jumps back, or where stamps that were exact so far skip some whole periods."""
        breaks = steps_s < -_EARLIER_S
        if self._is_exact:
            periods = steps_s / self._exact_step_s
            exact_so_far = np.logical_and.accumulate(abs(periods - np.round(periods)) < _EXACT)
            breaks |= exact_so_far & (periods > 1.5)
        return int(np.argmax(breaks)) if breaks.any() else len(steps_s)

    def _up_to_last_punctual(self, stamps_s: Floats) -> int:
        late_s = stamps_s - self._start_s - (self.count + np.arange(len(stamps_s))) * self._period_s
        punctual = np.flatnonzero(late_s < _PUNCTUAL_S)
        if len(punctual):
            return int(punctual[-1]) + 1
        return min(len(stamps_s), 1) if self.count == 0 else 0

    def _learn(self, stamps_s: Floats) -> None:
        steps_s = np.diff(stamps_s, prepend=self._last_s)[0 if self.count else 1 :]
        self._is_exact &= np.allclose(steps_s, self._exact_step_s, rtol=_EXACT, atol=0)
        self._note_most_punctual(stamps_s)
        self.count += len(stamps_s)
        self._last_s = float(stamps_s[-1])
        self._fit()

    def _less_nominal(self, stamps_s: Floats) -> Floats:
        return stamps_s - (self.count + np.arange(len(stamps_s))) * self._nominal_s

    def _note_most_punctual(self, stamps_s: Floats) -> None:
        samples, offsets_s = self.count + np.arange(len(stamps_s)), self._less_nominal(stamps_s)
        per_point = _POINT_S / self._nominal_s
        groups = samples // per_point
        for group in np.unique(groups):
            inside = np.flatnonzero(groups == group)
            best = inside[np.argmin(offsets_s[inside])]
            point = float(samples[best]), float(offsets_s[best])
            if not self._points or self._points[-1][0] // per_point < group:
                self._points.append(point)
            elif point[1] < self._points[-1][1]:
                self._points[-1] = point

    def _fit(self) -> None:
        points = self._points
        is_long = (points[-1][0] - points[0][0]) * self._nominal_s >= 2 * _POINT_S
        skew_s = -hull_slope([(sample, -offset_s) for sample, offset_s in points]) if is_long else 0.0
        period_s = self._nominal_s + skew_s
        self.stamped_hz = 1 / period_s if period_s > 0 else np.inf
        if _is_near(period_s, self._nominal_s):
            self._period_s = period_s
            self._start_s = min(offset_s - sample * skew_s for sample, offset_s in points)


def _most_hz(stamps_s: Floats) -> float:
    """The highest rate that a few stamps allow. A gap lowers their mean rate, and packets may lower their median."""
    lag = len(stamps_s) // 4
    if not lag:
        return np.inf
    periods_s = np.ptp(stamps_s) / len(stamps_s), np.median(stamps_s[lag:] - stamps_s[:-lag]) / lag
    return float(1 / min(periods_s)) if min(periods_s) > 0 else np.inf


def _is_near(period_s: float, nominal_s: float) -> bool:
    return abs(period_s / nominal_s - 1) < _MOST_OFF
