"""A recording as BDF+: one file for each board, since each has its own rate.

BDF has one even grid. No sample is resampled: the grid takes the measured rate, and markers are placed by the samples
around them. A gap is filled with zeros, under a BAD_gap annotation.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skna.board import MAX_CODE, ROWS_PER_S, step_uv
from skna.core import Floats, SknaError
from skna.io import BdfChannel, write_bdf
from skna.live.exporting.stored import Board, Stored, Table
from skna.live.sensors.kinds import BELT, MOTION
from skna_device.link.protocol import EEG_RATE_HZ

_NO_DATA = 16  # a flag
_GAP_STEPS = 1.5  # a longer step between two rows is a gap
_VALUES_AT_ONCE = 1 << 18
_SENSOR_RANGES = dict.fromkeys(MOTION.units, ("g", (-5, 5))) | dict.fromkeys(BELT.units, ("percent", (0, 100)))


def writers(recording: Stored, out: Path) -> dict[Path, Callable[[Path], None]]:
    return {board.own(out): functools.partial(_write, recording, board) for board in recording.boards}


@dataclass
class _Stretch:
    """Rows with no gap between them."""

    row: int
    count: int
    start_s: float
    end_s: float  # of its last row


def _stretches(table: Table, step_s: float) -> list[_Stretch]:
    found: list[_Stretch] = []
    row, before_s = 0, -math.inf
    for part in table.blocks():
        times_s = part.times_s
        after_gap = np.diff(times_s, prepend=before_s) > _GAP_STEPS * step_s
        for first, end in itertools.pairwise(sorted({0, *np.flatnonzero(after_gap).tolist(), len(times_s)})):
            if after_gap[first]:
                found.append(_Stretch(row + first, 0, times_s[first], times_s[first]))
            found[-1].count += end - first
            found[-1].end_s = times_s[end - 1]
        row, before_s = row + len(times_s), times_s[-1]
    return found


class _Grid:
    """Positions in the converter's samples from the recording's 0 s, by the rows of one stream."""

    def __init__(self, table: Table, stretches: list[_Stretch], hop: float) -> None:
        self._table, self._hop = table, hop
        steps = sum(each.count - 1 for each in stretches)
        self.period_s = sum(each.end_s - each.start_s for each in stretches) / steps / hop
        # After a gap, rows may resume at any sample.
        starts = [stretches[0].start_s / self.period_s]
        for before, after in itertools.pairwise(stretches):
            starts.append(starts[-1] + (before.count - 1) * hop + (after.start_s - before.end_s) / self.period_s)
        self._starts, self._first_rows = np.array(starts), np.array([each.row for each in stretches])

    def position(self, time_s: float) -> float:
        first = max(self._table.rows.place(time_s) - 1, 0)
        around_s = self._table.part(first, first + 2).times_s
        rows = first + np.arange(len(around_s))
        stretch = self._first_rows.searchsorted(rows, "right") - 1
        positions = self._starts[stretch] + (rows - self._first_rows[stretch]) * self._hop
        inside_s = min(max(time_s, around_s[0]), around_s[-1])
        return float(np.interp(inside_s, around_s, positions) + (time_s - inside_s) / self.period_s)


class _Placed:
    """A stream on the grid. Each stretch stays unbroken. Rows before 0 s, which are all settling, fall off it."""

    def __init__(self, table: Table, stretches: list[_Stretch], hop: float, grid: _Grid, rate_hz: int) -> None:
        self._table = table
        self.per_record = round(rate_hz / hop)
        shifts = itertools.accumulate((round(grid.position(each.start_s) / hop) - each.row for each in stretches), max)
        # The first place, the end, and the row at the first place.
        self._spans = [(s.row + n, s.row + n + s.count, s.row) for s, n in zip(stretches, shifts, strict=True)]

    @property
    def records(self) -> int:
        return math.ceil(self._spans[-1][1] / self.per_record)

    def holes(self, records: int) -> list[tuple[float, float]]:
        """The start and end of each, in records."""
        edges = [
            0,
            *(max(edge, 0) for first, end, _ in self._spans for edge in (first, end)),
            records * self.per_record,
        ]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return [(first / self.per_record, end / self.per_record) for first, end in pairs if first < end]

    def channels(self) -> Iterator[BdfChannel]:
        table = self._table
        highest = functools.reduce(np.fmax, (abs(part.values).max(axis=0) for part in table.blocks()))
        for label, gain, top in zip(table.labels, table.gains, highest, strict=True):
            if label.startswith("flags"):
                yield BdfChannel(label, "", self.per_record, (0, 255), (0, 255))
            elif label in _SENSOR_RANGES:
                unit, limits = _SENSOR_RANGES[label]
                yield BdfChannel(label, unit, self.per_record, limits, (-MAX_CODE, MAX_CODE))
            elif label.startswith(("ecg", "eeg")):  # one step is one of the converter's, if that is known
                top_uv = round(step_uv(gain) * (MAX_CODE + 1)) if gain else math.floor(top) + 1
                yield BdfChannel(label, "uV", self.per_record, (-top_uv, top_uv), (-MAX_CODE, MAX_CODE))
            else:
                yield BdfChannel(label, "uV", self.per_record, (0, math.floor(top) + 1), (0, MAX_CODE))

    def values(self, first_record: int, end_record: int) -> list[Floats]:
        """Of each channel."""
        low, high = first_record * self.per_record, end_record * self.per_record
        fill = [_NO_DATA if label.startswith("flags") else 0 for label in self._table.labels]
        values = np.full((high - low, len(fill)), fill, float)
        for first, end, row in self._spans:
            start, stop = max(first, low), min(end, high)
            if start < stop:
                values[start - low : stop - low] = self._table.part(row + start - first, row + stop - first).values
        return list(values.T)


def _write(recording: Stored, board: Board, path: Path) -> None:
    grid, streams = _lay_out(board)
    records = max(1, *(stream.records for stream in streams.values()))
    record_s = round(grid.period_s * board.rate_hz, 6)
    gaps = [
        (first * record_s, (end - first) * record_s, f"BAD_gap {kind}")
        for kind, stream in streams.items()
        for first, end in stream.holes(records)
    ]
    marks = [(grid.position(time_s) * record_s / board.rate_hz, None, text) for time_s, text in recording.markers]
    channels = [channel for stream in streams.values() for channel in stream.channels()]
    at_once = max(_VALUES_AT_ONCE // sum(channel.per_record for channel in channels), 1)
    batches = (
        [values for stream in streams.values() for values in stream.values(first, min(first + at_once, records))]
        for first in range(0, records, at_once)
    )
    notes = [*gaps, *marks]
    write_bdf(path, recording.began, channels, records, record_s, notes, batches, board.origin, board.is_ads1299)


def _lay_out(board: Board) -> tuple[_Grid, dict[str, _Placed]]:
    """The first stream that has two rows in a run gives the grid."""
    rate_hz, tables = board.rate_hz, board.tables
    raw_hz = tables["ECG"].rows.stream.rate_hz if "ECG" in tables else rate_hz
    if raw_hz != round(raw_hz):
        raise SknaError(f"BDF needs a whole number of samples a second, not {raw_hz:g}. Export it as CSV or BIDS.")
    hops = {"SKNA": rate_hz / ROWS_PER_S, "ECG": rate_hz / raw_hz, "EEG": rate_hz / EEG_RATE_HZ}
    hops |= {sensor.stream: rate_hz / sensor.rate_hz for sensor in (MOTION, BELT)}
    stretches = {kind: _stretches(tables[kind], hop / rate_hz) for kind, hop in hops.items() if kind in tables}
    main = next((kind for kind, found in stretches.items() if len(found) < len(tables[kind])), None)
    if not main:
        raise SknaError("The recording has too few samples for BDF. Export it as CSV.")
    grid = _Grid(tables[main], stretches[main], hops[main])
    return grid, {kind: _Placed(tables[kind], found, hops[kind], grid, rate_hz) for kind, found in stretches.items()}
