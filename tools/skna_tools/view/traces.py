"""What the window shows, whether it comes from a board or from a file."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from skna.core import Event, Floats

_GAP_PERIODS = 1.5
AXES, BELT = ("accel_x", "accel_y", "accel_z"), "belt"


@dataclass(frozen=True)
class Trace:
    """Each gap holds at least one NaN."""

    times_s: Floats
    values: Floats
    rate_hz: float


Series = Callable[[float, float], Trace]  # from one time to another, in s


def nothing(start_s: float, end_s: float) -> Trace:
    return Trace(np.empty(0), np.empty(0), math.nan)


@dataclass(frozen=True, eq=False)
class Channel:
    """In µV, and mobility in 1/s. `flags` has the rows of `iskna` and `tvskna`."""

    name: str
    ecg: Series = nothing
    iskna: Series = nothing
    tvskna: Series = nothing
    flags: Series = nothing
    iskna_mobility: Series = nothing
    tvskna_mobility: Series = nothing
    beats: Series = nothing  # that its board found; only their times count
    sensors: Mapping[str, Series] = field(default_factory=dict)  # of its board: any of AXES, in g, and BELT


@dataclass(frozen=True)
class Notice:
    text: str
    good: bool | None = None  # None for neither


class Source(Protocol):
    title: str
    longest_span_s: float

    def channels(self) -> Sequence[Channel]: ...

    def extent_s(self) -> tuple[float, float]:
        """The first and the last time that can be shown."""

    def markers(self) -> Sequence[Event]: ...

    def status(self) -> list[Notice]: ...

    def contact(self, channel: Channel) -> list[Notice]: ...

    def history_s(self, end_s: float) -> tuple[float, float]:
        """The times in which bursts are found, and from which their threshold is taken."""


def at_times(times_s: Iterable[float]) -> Series:
    """Events as a series. A list or deque of them may go on growing in another thread."""

    def between(start_s: float, end_s: float) -> Trace:
        all_s = np.array(list(times_s))
        inside_s = all_s[(all_s >= start_s) & (all_s < end_s)]
        return Trace(inside_s, np.ones(len(inside_s)), math.nan)

    return between


class Ring:
    """The newest rows of a stream. One thread pushes and another reads; each holds the lock only to copy."""

    def __init__(self, width: int, rate_hz: float, capacity: int) -> None:
        self._rate_hz = rate_hz
        self._table = np.full((1 + width, capacity), np.nan)  # times first; written now, so memory is taken now
        self._count = 0  # of all rows so far
        self._last_s = math.inf
        self._lock = threading.Lock()

    def push(self, times_s: Floats, values: Floats) -> None:
        """`values` has a row for each time, with no gap among them."""
        columns = np.vstack([times_s, values.T])
        if times_s[0] - self._last_s > _GAP_PERIODS / self._rate_hz:
            columns = np.hstack([np.full((len(columns), 1), np.nan), columns])
            columns[0, 0] = self._last_s + 1 / self._rate_hz
        self._last_s = times_s[-1]
        capacity = self._table.shape[1]
        columns = columns[:, -capacity:]
        with self._lock:
            self._table[:, (self._count + np.arange(columns.shape[1])) % capacity] = columns
            self._count += columns.shape[1]

    def series(self, column: int) -> Series:
        def between(start_s: float, end_s: float) -> Trace:
            with self._lock:
                capacity = self._table.shape[1]
                head = self._count % capacity
                halves = self._table[:, head : min(self._count, capacity)], self._table[:, :head]
                parts = [half[[0, 1 + column], slice(*np.searchsorted(half[0], [start_s, end_s]))] for half in halves]
            times_s, values = np.hstack(parts)
            return Trace(times_s, values, self._rate_hz)

        return between
