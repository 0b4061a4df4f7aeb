"""The beats of one source, with the places where some may be missing."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from skna.core import Floats, Signal, SknaError, stretches
from skna.heart.beats import beats_in
from skna.heart.intervals import Intervals, check_rule, no_reasons

_LEAST_NORMAL = 0.4  # bigeminy and fibrillation have more; blinks and muscle do not


@dataclass(frozen=True, eq=False)
class BeatSeries:
    name: str
    times_s: Floats
    gaps_s: tuple[float, ...] = ()
    ectopic: str = "adaptive"

    @functools.cached_property
    def intervals(self) -> Intervals:
        try:
            return Intervals.between(self.times_s, self.ectopic, self.gaps_s)
        except SknaError:  # none, or at no rate that a heart has
            return Intervals(np.empty(0), np.empty(0), no_reasons(0))

    def by_rule(self, ectopic: str) -> "BeatSeries":
        check_rule(ectopic)
        return self if ectopic == self.ectopic else replace(self, ectopic=ectopic)

    def is_a_heart(self) -> bool:
        normal = self.by_rule("paper").intervals.normal
        return int(normal.sum()) >= max(_LEAST_NORMAL * len(normal), 2)


def detect_in(signal: Signal) -> BeatSeries:
    """Across clipping and lead-off too: a clipped complex is still a beat, and a flat line has none."""
    parts = stretches(signal)
    found = [np.empty(0), *(part.start + beats_in(signal.samples[part], signal.fs) for part in parts)]
    gaps_s = tuple(signal.start_s + (part.start - 0.5) / signal.fs for part in parts[1:])
    return BeatSeries(signal.name, signal.start_s + np.concatenate(found) / signal.fs, gaps_s)
