"""When a chip with an oscillator of its own took the samples that the board found in its queue.

Each look at the queue shows only that the newest sample came within a period before it. As the two clocks slide past
each other, those bounds close in on the line of the true times. If they do not slide, the middle of the bounds is
still within half a period.
"""

from collections import deque

import numpy as np

from skna.core import Floats

_LOOKS = 150  # 15 s of them, in which the oscillator is taken as steady
_SURE_LOOKS = 10  # fewer cannot give the period
_MOST_OFF = 0.2


class FifoClock:
    """Times and periods are in any one unit."""

    def __init__(self, nominal_period: float) -> None:
        self._nominal = self._period = nominal_period
        self._looks: deque[tuple[int, float]] = deque(maxlen=_LOOKS)  # the samples so far, and the time

    @property
    def is_sure(self) -> bool:
        return len(self._looks) >= _SURE_LOOKS

    def restart(self) -> None:
        """After samples were lost, nobody knows how many."""
        self._looks.clear()

    def look(self, count: int, time: float) -> None:
        """The board found so many new samples at a time."""
        self._looks.append((count + (self._looks[-1][0] if self._looks else 0), time))

    def centres(self, count: int) -> Floats:
        """Of the newest samples. Each stands for the period before it came."""
        numbers, times = (np.array(self._looks) - self._looks[-1]).T
        if self.is_sure:
            slope = np.cov(numbers, times)[0, 1] / np.var(numbers, ddof=1)
            self._period = float(np.clip(slope, (1 - _MOST_OFF) * self._nominal, (1 + _MOST_OFF) * self._nominal))
        latest = times - numbers * self._period  # at which the newest can have come, by each look
        came = np.clip((latest.min() + latest.max() - self._period) / 2, -self._period, 0)
        return self._looks[-1][1] + came - self._period * (np.arange(count)[::-1] + 0.5)
