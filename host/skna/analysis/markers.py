"""Which events are the user's, and which are a recorder's notes on the recording itself."""

import re
from collections.abc import Sequence

from skna.core import Event

_GAP = re.compile(r"gap: stream=[^@\s]+(@\d+)? samples=\d+ seconds=(\d+\.\d+) cause=(\S+)")
_FILLED_IN = re.compile(r"BAD_gap (SKNA|ECG|EEG|Motion|Respiration)|BAD_ACQ_SKIP")  # over zeros, in EDF and BDF
_SAME_TIME_S = 1.1  # the gap of the summaries is in whole seconds


def users_markers(events: Sequence[Event]) -> list[Event]:
    """In order of time. A `restart` is the recorder's only where it ends a gap that a restart caused."""
    kept = [event for event in events if not (_GAP.fullmatch(event.label) or _FILLED_IN.fullmatch(event.label))]
    for label, ends_s in _restarts(events):
        named = [event for event in kept if event.label == label]
        nearest = min(named, key=lambda event: abs(event.time_s - ends_s), default=None)
        if nearest and abs(nearest.time_s - ends_s) < _SAME_TIME_S:
            kept.remove(nearest)
    return sorted(kept, key=lambda event: event.time_s)


def _restarts(events: Sequence[Event]) -> list[tuple[str, float]]:
    """The marker that each would have, and its time. Every stream has a gap for it, and the last to end is nearest."""
    gaps = [(event.time_s, match) for event in events if (match := _GAP.fullmatch(event.label))]
    ends = sorted(("restart" + (gap[1] or ""), at_s + float(gap[2])) for at_s, gap in gaps if gap[3] == "restart")
    following = [*ends[1:], ("", 0.0)]
    return [
        (label, end_s)
        for (label, end_s), (next_label, next_s) in zip(ends, following, strict=False)
        if label != next_label or next_s - end_s > _SAME_TIME_S
    ]
