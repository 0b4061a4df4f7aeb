"""The streams of a board's other sensors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skna.core import Floats
from skna.io.column import Column
from skna.io.formats.xdf.chunks import Stream
from skna.io.formats.xdf.grid import Grid
from skna.io.formats.xdf.sources import Source

KINDS = {"Motion": "motion", "Respiration": "breathing"}  # by the type of stream
_LATITUDE = re.compile(r"(?<![a-z])lat(itude)?(?![a-z])", re.IGNORECASE)
_REACH_PERIODS = 0.9  # further from any sample than this is a gap
_PLACES_AT_ONCE = 1 << 16


def tells_a_place(stream: Stream) -> bool:
    return stream.text("type").upper() == "GPS" or any(_LATITUDE.search(label) for label, _ in stream.channels())


@dataclass(frozen=True)
class PlacedByTime:
    """Each place of the grid takes the nearest sample.

    An accelerometer's oscillator wanders by per cents, so counting its samples would put a movement minutes out by the
    end of a day.
    """

    stream: Stream
    grid: Grid
    columns: list[Column]
    source: Source
    main: Grid

    def blocks(self) -> Iterator[Floats]:
        done, places, values = 0, np.empty(0), np.empty((0, self.stream.width))
        for times_s, new_values in zip(self.source.times(self.stream), self.source.values(self.stream), strict=True):
            new_places = (self.main.moved(times_s) - self.grid.start_s) * self.grid.fs
            places = np.maximum.accumulate(np.concatenate([places[-1:], new_places]))
            values = np.concatenate([values[-1:], new_values])
            end = min(int(places[-1]) + 1, self.grid.length)
            yield from _nearest(places, values, done, end)
            done = max(done, end)
        yield from _nearest(places, values, done, self.grid.length)


def _nearest(places: Floats, values: Floats, first: int, end: int) -> Iterator[Floats]:
    for at in range(first, end, _PLACES_AT_ONCE):
        wanted = np.arange(at, min(at + _PLACES_AT_ONCE, end))
        rows = np.searchsorted((places[1:] + places[:-1]) / 2, wanted)
        yield np.where(abs(places[rows] - wanted)[:, None] < _REACH_PERIODS, values[rows], np.nan)
