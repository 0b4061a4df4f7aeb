"""A recording as BDF+: one file for each board, since each has its own rate.

BDF has one even grid. No sample is resampled: the grid takes the measured rate, and markers are placed by the samples
around them. A gap is filled with zeros, under a BAD_gap annotation.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from skna.board import MAX_CODE, ROWS_PER_S, step_uv
from skna.core import Floats, SknaError
from skna.live.exporting.stored import Board, Stored, Table
from skna_device.link.protocol import EEG_RATE_HZ

_NO_DATA = 16  # a flag
Places = NDArray[np.int64]


def writers(recording: Stored, out: Path) -> dict[Path, Callable[[Path], None]]:
    return {board.own(out): functools.partial(_write, recording, board) for board in recording.boards}


class _Grid:
    """Positions in the converter's samples from the recording's 0 s."""

    def __init__(self, board: Board) -> None:
        self.hops = {"SKNA": board.rate_hz // ROWS_PER_S, "ECG": 1, "EEG": board.rate_hz // EEG_RATE_HZ}
        kinds = [kind for kind in self.hops if kind in board.tables and len(board.tables[kind].times_s) > 1]
        if not kinds:
            raise SknaError("The recording has too few samples for BDF. Export it as CSV.")
        self._times_s, hop = board.tables[kinds[0]].times_s, self.hops[kinds[0]]
        steps_s = np.diff(self._times_s)
        self.period_s = steps_s[steps_s < 1.5 * np.median(steps_s)].mean() / hop
        # After a restart, rows resume at any sample.
        counts = np.where(steps_s < 1.5 * hop * self.period_s, hop, steps_s / self.period_s)
        self._positions = self._times_s[0] / self.period_s + np.append(0, counts.cumsum())

    def position(self, times_s: Floats) -> Floats:
        inside = np.clip(times_s, self._times_s[0], self._times_s[-1])
        return np.interp(inside, self._times_s, self._positions) + (times_s - inside) / self.period_s

    def places(self, kind: str, times_s: Floats) -> Places:
        """Each unbroken stretch stays unbroken. Rows before 0 s, which are all settling, get negative places."""
        hop = self.hops[kind]
        starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > 1.5 * hop * self.period_s)
        shifts = np.maximum.accumulate(np.rint(self.position(times_s[starts]) / hop).astype(np.int64) - starts)
        return np.arange(len(times_s)) + np.repeat(shifts, np.diff(starts, append=len(times_s)))


def _write(recording: Stored, board: Board, path: Path) -> None:
    grid = _Grid(board)
    places = {kind: grid.places(kind, board.tables[kind].times_s) for kind in grid.hops if kind in board.tables}
    records = max(1, *(math.ceil((at[-1] + 1) * grid.hops[kind] / board.rate_hz) for kind, at in places.items()))
    record_s = round(grid.period_s * board.rate_hz, 6)
    signals: list[edfio.BdfSignal] = []
    annotations = []
    for kind, at in places.items():
        per_record = board.rate_hz // grid.hops[kind]
        signals += _signals(board.tables[kind], at, records * per_record, per_record / record_s)
        for first, end in _holes(at, records * per_record):
            onset_s, duration_s = (count * record_s / per_record for count in (first, end - first))
            annotations.append(edfio.EdfAnnotation(round(onset_s, 6), round(duration_s, 6), f"BAD_gap {kind}"))
    for time_s, text in recording.markers:
        onset_s = float(grid.position(np.array(time_s))) * record_s / board.rate_hz
        # Control characters divide BDF's annotations.
        annotations.append(edfio.EdfAnnotation(round(onset_s, 6), None, re.sub(r"[\x00-\x1f]", " ", text) or " "))
    dated = 1985 <= recording.began.year <= 2084
    edfio.Bdf(
        signals,
        recording=edfio.Recording(startdate=recording.began.date() if dated else None, equipment_code="skna-wearable"),
        starttime=recording.began.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=annotations,
    ).write(path)


def _signals(table: Table, places: Places, count: int, rate_hz: float) -> Iterator[edfio.BdfSignal]:
    for label, gain, column in zip(table.labels, table.gains, table.values.T, strict=True):
        flags = label.startswith("flags")
        if flags:
            physical, digital = (0, 255), (0, 255)
        elif label.startswith(("ecg", "eeg")):  # one step is one of the converter's
            top_uv = round(step_uv(gain) * (MAX_CODE + 1))
            physical, digital = (-top_uv, top_uv), (-MAX_CODE, MAX_CODE)
        else:
            physical, digital = (0, math.floor(column.max()) + 1), (0, MAX_CODE)
        filled = np.full(count, float(_NO_DATA * flags))
        filled[places[places >= 0]] = np.clip(column[places >= 0], *physical)
        unit = "" if flags else "uV"
        yield edfio.BdfSignal(
            filled, rate_hz, label=label, physical_dimension=unit, physical_range=physical, digital_range=digital
        )


def _holes(places: Places, count: int) -> list[tuple[int, int]]:
    edges = np.concatenate(([-1], places[places >= 0], [count]))
    return [(int(edges[index]) + 1, int(edges[index + 1])) for index in np.flatnonzero(np.diff(edges) > 1)]
