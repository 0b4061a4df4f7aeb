"""XDF: streams with a time stamp on every sample, from `skna record` or from Lab Streaming Layer."""

import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skna.core import Acquisition, Floats, SknaError, warn
from skna.io.column import OUR_CONVERTER, OUR_MAKE, Column, Contents
from skna.io.faults import check_size, damaged
from skna.io.formats.xdf import chunks as xdf_chunks
from skna.io.formats.xdf import grid as xdf_grid
from skna.io.formats.xdf import markers
from skna.io.formats.xdf.acquisition import acquisitions_of
from skna.io.formats.xdf.chunks import Stream
from skna.io.formats.xdf.rows import StreamRows
from skna.io.logged import complaints
from skna.io.units import COUNTS

_FORMAT = "1"
_OWN_ORDER = ("ECG", "EEG", "SKNA", "Summary")
_MAX_FOREIGN_VALUES = 100_000_000  # pyxdf reads sample by sample, and holds everything twice
_IN_STEP_S = 0.05


class _Own:
    """Our rows are all of one size and on one clock, so a long recording can be read in blocks."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file

    def times(self, stream: Stream) -> Floats:
        times_s, first = np.empty(stream.count), 0
        for rows in self._rows(stream).blocks():
            times_s[first : (first := first + len(rows))] = rows["time"]
        return times_s

    def values(self, stream: Stream) -> Iterator[NDArray[Any]]:
        return (rows["values"] for rows in self._rows(stream).blocks())

    def events(self, stream: Stream) -> Iterator[tuple[float, list[Any]]]:
        return ((time_s, [text]) for time_s, text in self._rows(stream).texts())

    def _rows(self, stream: Stream) -> StreamRows:
        return StreamRows(self._path, self._file, stream)


class _Foreign:
    """Through `pyxdf`, which brings the clocks of several computers together."""

    def __init__(self, path: Path, streams: list[Stream], end: int) -> None:
        import pyxdf

        check_size(path, sum(stream.count * (stream.width + 1) for stream in streams), _MAX_FOREIGN_VALUES)
        with complaints("pyxdf.pyxdf") as errors, path.open("rb") as file:
            whole = file if end == path.stat().st_size else io.BytesIO(file.read(end))
            loaded, _ = pyxdf.load_xdf(whole, dejitter_timestamps=False)  # its dejittering smooths gaps over
        self._streams = {stream["info"]["stream_id"]: stream for stream in loaded}
        if errors or any(len(self.times(stream)) != stream.count for stream in streams):
            raise damaged(path, errors[0] if errors else "some of its samples cannot be read")

    def times(self, stream: Stream) -> Floats:
        return self._streams[stream.id]["time_stamps"]

    def values(self, stream: Stream) -> Iterator[NDArray[Any]]:
        yield self._streams[stream.id]["time_series"]

    def events(self, stream: Stream) -> Iterator[tuple[float, list[Any]]]:
        return zip(self.times(stream), self._streams[stream.id]["time_series"], strict=True)


def read(path: Path, fs: float | None) -> Contents:
    with path.open("rb") as file:
        streams, end = xdf_chunks.index(path, file)
        for stream in filter(_is_ours, streams):
            if (version := stream.text("desc/acquisition/format")) != _FORMAT:
                raise SknaError(f"{path} is in format '{version}', and this skna reads {_FORMAT}. Update skna.")
        # LabRecorder may have stored our LSL streams, among others and with clock offsets.
        ours = all(_is_ours(stream) and stream.text("created_at") == "0" for stream in streams)
        source = _Own(path, file) if ours else _Foreign(path, streams, end)
        signals = sorted((stream for stream in streams if _is_signal(stream, source)), key=_rank)
        if not signals:
            raise SknaError(f"{path} has no samples in a stream with a regular rate. Check what was recorded.")
        grids: list[xdf_grid.Grid] = []
        for stream in signals:
            grids.append(_grid(path, stream, source.times(stream), grids[0] if grids else None))
        check_size(path, sum(grid.length * stream.width for stream, grid in zip(signals, grids, strict=True)))
        columns = [_columns(stream, source, grid) for stream, grid in zip(signals, grids, strict=True)]
        events, triggers = [], []
        for stream in streams:
            if stream in signals or (_is_ours(stream) and stream.text("type") == "Beats"):
                continue
            if stream.is_signal and markers.is_channel(stream, source.times(stream)):
                changes = markers.changes(source.times(stream), np.concatenate(list(source.values(stream))))
                triggers += markers.events_of(stream, changes, grids[0])
            else:
                events += markers.events_of(stream, source.events(stream), grids[0])
    uses = Counter(column.name for group in columns for column in group)
    named = [
        replace(column, name=f"{stream.text('name')}/{column.name}") if uses[column.name] > 1 else column
        for stream, group in zip(signals, columns, strict=True)
        for column in group
    ]
    return Contents(named, events, triggers)


def _is_ours(stream: Stream) -> bool:
    return stream.text("desc/acquisition/manufacturer") == OUR_MAKE


def _is_signal(stream: Stream, source: _Own | _Foreign) -> bool:
    if markers.is_declared(stream):
        return False
    return _is_ours(stream) or not markers.is_sparse(stream, source.times(stream))


def _rank(stream: Stream) -> tuple[int, float, str]:
    """The first is the main stream: raw samples, or else the fastest."""
    kind = stream.text("type")
    order = _OWN_ORDER.index(kind) if _is_ours(stream) else 0 if kind.upper() in ("ECG", "EKG") else len(_OWN_ORDER)
    return order, -stream.rate_hz, stream.text("name")


def _grid(path: Path, stream: Stream, times_s: Floats, main: xdf_grid.Grid | None) -> xdf_grid.Grid:
    name = stream.text("name")
    if not np.isfinite(times_s).all() or (_is_ours(stream) and np.any(times_s[1:] < times_s[:-1] - 1)):
        raise damaged(path, f"the time stamps of the stream {name} are out of order, or not numbers")
    if main:
        main.move(times_s)
    grid = xdf_grid.fit(times_s, stream.rate_hz, _is_ours(stream))
    if abs(grid.fs / stream.rate_hz - 1) > 0.03:  # no oscillator is that far off
        warn(
            f"The stream {name} claims {stream.rate_hz:g} Hz, but its time stamps give {grid.fs:.6g} Hz, which is "
            "used. If it lost many single samples, its spectrum is wrong."
        )
    if not _is_ours(stream) and grid.missing[-1]:
        warn(f"By its time stamps, the stream {name} lacks {grid.missing[-1]} samples. They are left as gaps.")
    apart_s = abs(grid.shifts_s).max()
    if apart_s > max(_IN_STEP_S, 1 / grid.fs, grid.packet / 2 / grid.fs):
        if main:
            warn(f"The stream {name} is up to {apart_s:.2f} s out of step with the first channel and the events.")
        elif not _is_ours(stream):
            warn(f"The stamps of the stream {name} stray {apart_s:.2f} s from an even rate. It may have lost samples.")
    return grid


def _columns(stream: Stream, source: _Own | _Foreign, grid: xdf_grid.Grid) -> list[Column]:
    table, first = np.full((stream.width, grid.length), np.nan), 0
    for block in source.values(stream):
        table[:, grid.places(first, first := first + len(block))] = block.T
    columns, acquisitions = [], acquisitions_of(stream) if _is_ours(stream) else [Acquisition()] * stream.width
    modalities = stream.modalities()
    for index, ((label, unit), samples) in enumerate(zip(stream.channels(), table, strict=True)):
        name, kind = label or f"{stream.text('name')}_{index}", ""
        if _is_ours(stream):
            what = label.rpartition("_")[0]
            kind = {"ECG": "", "EEG": "", "SKNA": what, "Summary": "summary"}[stream.text("type")]
            prefix = "summary_" if kind == "summary" and what == "flags" else ""
            name, unit = prefix + label + "".join(stream.text("name").partition("@")[1:]), unit or "flags"
        elif not unit and stream.text("channel_format").startswith("int"):
            unit = COUNTS
        converter = OUR_CONVERTER if _is_ours(stream) and not kind else ""
        column = Column(name, samples, grid.fs, unit, grid.start_s, (), kind, converter, acquisitions[index])
        modality = "" if _is_ours(stream) else modalities[index]
        columns.append(replace(column, modality=modality, rate_from="the time stamps", lost=grid.gap_starts))
    return columns
