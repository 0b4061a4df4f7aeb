"""From sample numbers to the host's clock, in two steps.

The converter's oscillator is up to 2.5 % off and moves with temperature, so the board times it each second against
its own crystal. That holds while the link is down. Pings then tie the crystal to the host.
"""

import bisect
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from skna.core import Floats

CONVERTER_DELAY = 1.5  # periods from the centre of the sinc³ filter to DRDY
_PINGS = 1024  # about four minutes of them
# Over a short span, the slope says more about the link's jitter than about the crystals.
_LEVEL_SPAN_S, _SURE_SPAN_S = 20, 120
_CRYSTAL_SKEW = 6e-5
_MAX_SLEW = 0.005
_LEAST_STEP_S = 0.5


class HostFit:
    """The host's time for a time on the board.

    A ping cannot reach the board before it is sent, and some get there with almost no delay. So the line is the lowest
    that passes above every time of sending. When the answers arrive, behind however much data, plays no part.
    """

    def __init__(self, latency_s: float) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=_PINGS)
        self._latency_s = latency_s
        self._line: tuple[float, float] | None = None

    def add(self, board_s: float, sent_s: float) -> None:
        while self._points and self._points[-1][0] >= board_s:  # of pings that arrive together, the last is the best
            self._points.pop()
        self._points.append((board_s, sent_s - board_s))
        self._line = None

    def __call__(self, board_s: float) -> float:
        offset_s, skew = self._line = self._line or self._fit()
        return board_s + offset_s + skew * board_s + self._latency_s

    def _fit(self) -> tuple[float, float]:
        span_s = self._points[-1][0] - self._points[0][0]
        skew = hull_slope(self._points) if span_s > _LEVEL_SPAN_S else 0.0
        if span_s < _SURE_SPAN_S:
            skew = min(max(skew, -_CRYSTAL_SKEW), _CRYSTAL_SKEW)
        return max(offset_s - skew * board_s for board_s, offset_s in self._points), skew


def hull_slope(points: Iterable[tuple[float, float]]) -> float:
    """Of the line that passes above some points, in order of x, and is lowest midway between their ends."""
    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    after = bisect.bisect(hull, ((hull[0][0] + hull[-1][0]) / 2,))
    return _slope(hull[after - 1], hull[after])


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


class Timeline:
    """The host's time for the centre of each sample of a run.

    It is straight between knots a second apart. A knot never moves once it is used, so all streams of the run agree,
    and times always rise.
    """

    def __init__(self, rate_hz: int, to_host: Callable[[float], float], known_hz: float = np.nan) -> None:
        """`known_hz` is the converter's rate in an earlier run. It serves until this one has been timed."""
        self._rate_hz = rate_hz
        self._known_hz = known_hz
        self._to_host = to_host
        self._samples = [0]
        self._ready_s = [0.0]
        self._knot_board_s = -CONVERTER_DELAY / rate_hz  # the last knot, on the board's clock
        self._knots = [to_host(self._knot_board_s)]

    @property
    def start_s(self) -> float:
        return self._knots[0]

    @property
    def reach_s(self) -> float:
        """Up to where the times are fixed."""
        return self._knots[-1]

    @property
    def timed_samples(self) -> int:
        return self._samples[-1]

    @property
    def measured_rate_hz(self) -> float:
        """By the board's crystal; NaN in a recording's first second."""
        return self._samples[-1] / self._ready_s[-1] if self._samples[-1] else self._known_hz

    def add(self, sample: int, ready_s: float) -> None:
        """Learn when a sample was ready, by the board's crystal."""
        if sample > self._samples[-1] and ready_s > self._ready_s[-1]:
            self._samples.append(sample)
            self._ready_s.append(ready_s)

    def times(self, samples: ArrayLike) -> Floats:
        """For rising sample numbers, which may be fractional or a little below 0."""
        at = np.asarray(samples, np.float64) / self._rate_hz
        whole = np.maximum(at, 0).astype(int)
        first, last = int(whole.flat[0]), int(whole.flat[-1])
        while len(self._knots) < last + 2:
            self._extend()
        knots = np.array(self._knots[first : last + 2])
        return knots[whole - first] + (at - whole) * np.diff(knots)[whole - first]

    def sample_at(self, time_s: float) -> float:
        while len(self._knots) < 2 or self._knots[-1] <= time_s:
            self._extend()
        index = max(bisect.bisect(self._knots, time_s), 1) - 1
        before_s, after_s = self._knots[index : index + 2]
        return (index + (time_s - before_s) / (after_s - before_s)) * self._rate_hz

    def _extend(self) -> None:
        centre = len(self._knots) * self._rate_hz - CONVERTER_DELAY
        # Only the host's estimate is followed slowly. What the board has timed mends a wrong guess at once.
        step_s = max(self._board_s(centre) - self._knot_board_s, _LEAST_STEP_S)
        self._knot_board_s += step_s
        error_s = self._to_host(self._knot_board_s) - self._knots[-1] - step_s
        self._knots.append(self._knots[-1] + step_s + min(max(error_s, -_MAX_SLEW), _MAX_SLEW))

    def _board_s(self, sample: float) -> float:
        samples, ready_s = self._samples, self._ready_s
        if len(samples) == 1:
            return sample / (self._rate_hz if np.isnan(self._known_hz) else self._known_hz)
        after = min(max(bisect.bisect(samples, sample), 1), len(samples) - 1)
        before = after - 1 if sample < samples[-1] else max(after - 4, 0)  # looking ahead takes a longer base
        period_s = (ready_s[after] - ready_s[before]) / (samples[after] - samples[before])
        return ready_s[after] + (sample - samples[after]) * period_s
