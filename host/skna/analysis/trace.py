"""A series that is made small enough to draw."""

import math
from dataclasses import dataclass

import numpy as np

from skna.core import Floats

_MOST_POINTS, _FASTEST_HZ = 1_500_000, 1050


@dataclass(frozen=True)
class Trace:
    values: Floats  # evenly spaced, with NaN in gaps
    rate_hz: float
    start_s: float

    @classmethod
    def of(cls, samples: Floats, rate_hz: float, start_s: float) -> "Trace":
        """What is kept of a channel's samples."""
        most = min(_MOST_POINTS, math.ceil(len(samples) * _FASTEST_HZ / rate_hz))
        kept = cls(samples, rate_hz, start_s).extremes(most)
        return cls(kept.values.astype(np.float32), kept.rate_hz, kept.start_s)

    def extremes(self, most: int) -> "Trace":
        """The lowest and the highest value of each step of time, so that no peak is lost."""
        if len(self.values) <= most:
            return self
        size = math.ceil(2 * len(self.values) / most)
        starts = np.arange(0, len(self.values), size)
        pairs = np.stack([np.fmin.reduceat(self.values, starts), np.fmax.reduceat(self.values, starts)], axis=1)
        falling = self.values[starts] > self.values.take(starts + size - 1, mode="clip")
        pairs[falling] = pairs[falling, ::-1]
        return self._slower(pairs.ravel(), size / 2)

    def means(self, most: int) -> "Trace":
        """Of each step of time, as far as it is known."""
        if len(self.values) <= most:
            return self
        size, known = math.ceil(len(self.values) / most), np.isfinite(self.values)
        starts = np.arange(0, len(self.values), size)
        sums, counts = (
            np.add.reduceat(np.where(known, self.values, 0), starts),
            np.add.reduceat(known, starts, dtype=int),
        )
        return self._slower(sums / np.where(counts, counts, np.nan), size)

    def _slower(self, values: Floats, times: float) -> "Trace":
        return Trace(values, self.rate_hz / times, self.start_s + (times - 1) / 2 / self.rate_hz)
