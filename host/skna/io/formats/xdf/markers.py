"""The streams of an XDF file that hold events, and not a signal."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from skna.core import Event, Floats, warn
from skna.io.formats.xdf.chunks import Stream
from skna.io.formats.xdf.grid import Grid

_TYPES = re.compile(r"(marker|event|trigger|stim)s?", re.IGNORECASE)
_MAX_EVENTS = 100_000  # more in a stream of numbers are a signal with no rate
_SPARSE_PERIODS = 10


def is_declared(stream: Stream) -> bool:
    """Some programs give their markers a rate."""
    return not stream.is_signal or bool(_TYPES.fullmatch(stream.text("type")))


def is_sparse(stream: Stream, times_s: Floats) -> bool:
    """Whether it claims a rate, but its samples come far more seldom, and unevenly."""
    steps_s = np.diff(times_s)
    if not len(steps_s) or np.median(steps_s) * stream.rate_hz < _SPARSE_PERIODS:
        return False
    return len(steps_s) < 100 or bool(np.median(abs(steps_s - np.median(steps_s))) > 0.1 * np.median(steps_s))


def is_channel(stream: Stream, times_s: Floats) -> bool:
    """Whether it has a value at every tick of its rate, as a trigger line has. Then only its changes are events."""
    if not stream.is_signal or len(times_s) < 2:
        return False
    return bool(np.ptp(times_s) * stream.rate_hz < _SPARSE_PERIODS * len(times_s))


def changes(times_s: Floats, values: Any) -> list[tuple[float, Any]]:
    """Each new value other than zero."""
    new = (np.diff(values, axis=0, prepend=0) != 0).any(axis=1) & values.any(axis=1)
    return list(zip(times_s[new], values[new], strict=True))


def events_of(stream: Stream, samples: Iterable[tuple[float, Any]], main: Grid) -> list[Event]:
    name, is_text, found = stream.text("name"), stream.text("channel_format") == "string", list(samples)
    if not is_text and len(found) > _MAX_EVENTS:
        warn(f"The stream {name} is left out: it has no regular rate, and too many samples to be events.")
        return []
    times_s = main.moved(np.array([time_s for time_s, _ in found], np.float64))
    labels = [
        " ".join(filter(None, values)) if is_text else f"{name}={','.join(f'{value:.10g}' for value in values)}"
        for _, values in found
    ]
    return [Event(time_s, label) for time_s, label in zip(times_s.tolist(), labels, strict=True) if label]
