"""A sensor's stream in one run. A place is a time, counted in the converter's samples."""

import math
from collections.abc import Callable

import numpy as np

from skna.core import Floats
from skna.live.clocks import Timeline
from skna.live.sink import Sink
from skna.live.streams import Stream, gap_text

_GAP_PERIODS = 2.5  # a longer step between two readings is a gap
_EDGE_S = 0.1  # a sensor starts and ends within this of the converter


class Rows:
    """Readings with a rate are interpolated at every so many samples. So however the sensor's own clock wanders, its
    rows stay in step with the other streams, in any format. Nothing is interpolated across a gap.
    """

    def __init__(
        self, stream: Stream, rate_hz: int, timeline: Timeline, sink: Sink, limit: Callable[[int], float]
    ) -> None:
        """`limit` gives the sample at which the recording ends, if that is known by the time of another."""
        self.cause = "overrun"  # of the next gap, unless a fault explains it
        self._stream, self._timeline, self._sink, self._limit = stream, timeline, sink, limit
        self._rate_hz = rate_hz
        self._period = rate_hz / (stream.rate_hz or 1)
        self._edge = _EDGE_S * rate_hz if stream.rate_hz else _GAP_PERIODS * self._period
        self._due = 0.0  # the place of the next row
        self._last: tuple[float, Floats] | None = None  # reading
        self._faults: list[tuple[float, str]] = []  # that no gap has been put down to

    def blame(self, place: float, fault: str) -> None:
        if not self._faults or self._faults[-1][1] != fault:
            self._faults.append((place, fault))

    def add(self, places: Floats, values: Floats) -> None:
        """Readings in order, with a row of values for each."""
        if self._last:
            places, values = np.append(self._last[0], places), np.vstack([self._last[1], values])
        places = np.maximum.accumulate(places)
        self._last = places[-1], values[-1]
        after_gaps = np.flatnonzero(np.diff(places) > _GAP_PERIODS * self._period) + 1
        for run_places, run_values in zip(np.split(places, after_gaps), np.split(values, after_gaps), strict=True):
            first = max(math.ceil(run_places[0] / self._period), round(self._due / self._period))
            even = np.arange(first, math.floor(run_places[-1] / self._period) + 1) * self._period
            if len(even):
                self._reach(even[0], self._period / 2)
                self._write(even, np.column_stack([np.interp(even, run_places, each) for each in run_values.T]))

    def add_event(self, place: float, values: Floats) -> None:
        """For a stream with no rate, whose readings come about once a second."""
        self._reach(place, (_GAP_PERIODS - 1) * self._period)
        self._write(np.array([place]), values[None])

    def finish(self, end: int, cause: str) -> None:
        self.cause = cause
        if end - self._due > self._edge or (self._faults and not self._due):
            self._mark_gap(end)

    def _reach(self, place: float, slack: float) -> None:
        if place - self._due > (slack if self._due else self._edge):
            self._mark_gap(place)
        self._faults = [fault for fault in self._faults if fault[0] > place]

    def _mark_gap(self, end: float) -> None:
        cause = next((fault for place, fault in self._faults if place <= end), self.cause)
        end, self.cause = min(end, self._limit(int(end))), "overrun"
        if count := max(round((end - self._due) / self._period), 0):
            start_s, end_s = self._timeline.times([self._due, end])
            self._sink.mark(start_s, gap_text(self._stream.name, count, end_s - start_s, cause))

    def _write(self, places: Floats, values: Floats) -> None:
        self._due = places[-1] + self._period
        inside = places < self._limit(int(places[-1]))
        if inside.any():
            self._sink.push(self._stream, self._timeline.times(places[inside]), values[inside])
