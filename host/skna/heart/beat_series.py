"""The beats of one source, with the places where some may be missing or wrong."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats, Signal, SknaError, stretches, warn
from skna.heart import trust
from skna.heart.beat_timing import Beats
from skna.heart.beats import find_beats, too_fast
from skna.heart.intervals import POSSIBLE_MS, Intervals, Reason, Reasons, check_rule, no_reasons, runs_of

_LEAST_STEADY = 0.35  # of the intervals, by the paper's rule. Bigeminy and fibrillation have more; blinks do not


@dataclass(frozen=True, eq=False)
class BeatSeries:
    name: str
    times_s: Floats
    gaps_s: tuple[float, ...] = ()
    quality: Floats | None = None  # of each beat, from 0 to 1, if they were found in an ECG
    given: Reasons | None = None  # what the ECG or a user says of each interval
    recurring: NDArray[np.bool] | None = None  # which beats lie where the ECG has a shape that recurs
    ectopic: str = "adaptive"

    @functools.cached_property
    def intervals(self) -> Intervals:
        try:
            return Intervals.between(self.times_s, self.ectopic, self.gaps_s, self.given)
        except SknaError:  # none, or at no rate that a heart has
            return Intervals(np.empty(0), np.empty(0), no_reasons(0))

    def by_rule(self, ectopic: str) -> "BeatSeries":
        check_rule(ectopic)
        return self if ectopic == self.ectopic else replace(self, ectopic=ectopic)

    def is_a_heart(self) -> bool:
        """Whether beats of one shape recur, at a steady enough rate. It does not depend on the rule."""
        return self._is_a_heart

    @functools.cached_property
    def _is_a_heart(self) -> bool:
        # The adaptive rule would widen its limit for peaks that come at random.
        steady = BeatSeries("", self.times_s, self.gaps_s, ectopic="paper").intervals.normal
        if steady.size and self.recurring is not None:
            steady = steady[self.recurring[1:]]
        return int(steady.sum()) >= max(_LEAST_STEADY * len(steady), 2)

    def untrusted_spans_s(self, start_s: float, end_s: float) -> Floats:
        """In a recording between these times, as (span, end): the beats are too noisy, or none is found for 3 s."""
        edges_s = np.concatenate([[min(start_s, self.times_s[0])], self.times_s, [max(end_s, self.times_s[-1])]])
        untrusted = np.diff(edges_s) > POSSIBLE_MS[1] / 1000
        if self.given is not None:
            untrusted[1:-1] |= self.given == Reason.NOISE
        return np.reshape([edges_s[[run.start, run.stop]] for run in runs_of(untrusted)], (-1, 2))


def detect_in(signal: Signal) -> BeatSeries:
    """Across clipping and lead-off too: a clipped complex is still a beat, and a flat line has none."""
    parts = stretches(signal)
    found = [find_beats(signal.samples[part], signal.fs) for part in parts]
    if too_fast_s := sum(seconds for _, seconds in found):
        warn(f"{signal.name}: {too_fast(too_fast_s)}")
    beats = Beats.joined([each.moved(part.start) for part, (each, _) in zip(parts, found, strict=True)])
    gaps_s = tuple(signal.start_s + (part.start - 0.5) / signal.fs for part in parts[1:])
    times_s = signal.start_s + beats.places / signal.fs
    recurring = trust.recurring(beats, sum(part.stop - part.start for part in parts) / signal.fs)
    return BeatSeries(signal.name, times_s, gaps_s, beats.quality, trust.doubts(beats), recurring)
