"""What an experiment compares: its baseline, its conditions, and its events."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skna.analysis.normalizing import check_normalization
from skna.analysis.responses import TOGETHER_S
from skna.analysis.segments import BEFORE_MARKERS, Segment
from skna.core import Event, SknaError

OUTSIDE = "other windows"
_ROUNDING_S = 0.5
_LONGEST_WINDOW_S = 600


@dataclass(frozen=True)
class Questions:
    """The choices that change no index."""

    normalize: str = "none"
    response_window_s: float = 5.0

    def __post_init__(self) -> None:
        check_normalization(self.normalize)
        if not 1 <= self.response_window_s <= _LONGEST_WINDOW_S:
            raise SknaError(
                f"A response window of {self.response_window_s:g} s is not possible. Give 1 to {_LONGEST_WINDOW_S} s."
            )


@dataclass(frozen=True)
class Design:
    baseline: list[Segment] = field(default_factory=list)
    conditions: dict[str, list[Segment]] = field(default_factory=dict)  # by label, in the order of time
    events: list[Event] = field(default_factory=list)  # likewise
    by_windows: bool = True  # the segments then have no names

    @property
    def first_stimulus_s(self) -> float | None:
        """The start of the first condition, or else the first event."""
        starts_s = [each[0].start_s for each in self.conditions.values()] + [each.time_s for each in self.events]
        return starts_s[0] if starts_s else None

    @classmethod
    def of_windows(cls, windows: Sequence[Segment], baseline: list[Segment], markers: list[Event]) -> "Design":
        outside = [each for each in windows if overlap_s(baseline, [(each.start_s, each.end_s)]) < _ROUNDING_S]
        return cls(baseline, {OUTSIDE: outside} if baseline and outside else {}, markers)

    @classmethod
    def of_named(cls, segments: Sequence[Segment], baseline: list[Segment], markers: list[Event]) -> "Design":
        """Segments with one label are one condition. The start of each is an event, if no marker stands for it."""
        named = sorted((each for each in segments if each.label != BEFORE_MARKERS), key=lambda each: each.start_s)
        conditions: dict[str, list[Segment]] = {}
        for segment in named:
            if not _lies_in(segment, baseline):
                conditions.setdefault(segment.label, []).append(segment)
        marked_s: dict[str, list[float]] = {}
        for marker in markers:
            marked_s.setdefault(marker.label, []).append(marker.time_s)
        starts = [
            Event(each.start_s, each.label)
            for each in named
            if not any(abs(each.start_s - time_s) < TOGETHER_S for time_s in marked_s.get(each.label, ()))
        ]
        return cls(baseline, conditions, sorted(markers + starts, key=lambda event: event.time_s), by_windows=False)


def _lies_in(segment: Segment, baseline: Sequence[Segment]) -> bool:
    """But for the rounding of a baseline that was typed as a span of time."""
    return any(
        each.start_s - _ROUNDING_S < segment.start_s and segment.end_s < each.end_s + _ROUNDING_S for each in baseline
    )


def overlap_s(segments: Sequence[Segment], spans_s: Sequence[tuple[float, float]]) -> float:
    """How much of the segments' time lies in the spans."""
    if not (segments and spans_s):
        return 0.0
    edges_s = np.array(spans_s)
    return sum(float(np.diff(edges_s.clip(each.start_s, each.end_s)).sum()) for each in segments)
