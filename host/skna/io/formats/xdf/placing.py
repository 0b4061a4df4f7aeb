"""An XDF file's streams and events, placed on even grids before any sample is read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skna.core import Acquisition, Event, Floats, SknaError, warn
from skna.io.column import BLOCK_VALUES, OUR_CONVERTER, OUR_MAKE, Column
from skna.io.faults import damaged
from skna.io.formats.xdf import chunks, markers
from skna.io.formats.xdf.acquisition import acquisitions_of, has_droop
from skna.io.formats.xdf.chunks import Stream
from skna.io.formats.xdf.grid import Grid, fit, fit_exact
from skna.io.formats.xdf.sources import Foreign, Own, Source
from skna.io.units import COUNTS

_FORMATS = ("1", "2", "3")
_SENSORS = {"Motion": "motion", "Respiration": "breathing"}  # the kind of their channels, by the type of stream
_OWN_ORDER = ("ECG", "EEG", "SKNA", "Summary", *_SENSORS)
_LATITUDE = re.compile(r"(?<![a-z])lat(itude)?(?![a-z])", re.IGNORECASE)
_IN_STEP_S = 0.05


@dataclass(frozen=True)
class Placed:
    stream: Stream
    grid: Grid
    columns: list[Column]  # as yet with no samples
    source: Source

    def blocks(self) -> Iterator[Floats]:
        """Every place of the grid in turn, as rows of a value for each column. Gaps hold NaN."""
        sample, done, most = 0, 0, max(BLOCK_VALUES // 8 // self.stream.width, 1)
        for values in self.source.values(self.stream):
            places = self.grid.places(sample, sample := sample + len(values))
            while len(places) and done <= places[-1]:
                end = min(done + most, int(places[-1]) + 1)
                inside = slice(*places.searchsorted([done, end]))
                block = np.full((end - done, self.stream.width), np.nan)
                block[places[inside] - done] = values[inside]
                yield block
                done = end


@dataclass(frozen=True)
class Placement:
    signals: list[Placed]  # the first is the main stream
    events: list[Event]
    triggers: list[Event]


def place(path: Path, file: BinaryIO, most_values: float) -> Placement:
    streams, end = chunks.index(path, file, most_values)
    for stream in filter(_is_ours, streams):
        if (version := stream.text("desc/acquisition/format")) not in _FORMATS:
            known = ", ".join(_FORMATS)
            raise SknaError(f"{path} is in format '{version}', and this skna reads {known}. Update skna.")
    # LabRecorder may have stored our LSL streams, among others and with clock offsets.
    ours = all(_is_ours(stream) and stream.text("created_at") == "0" for stream in streams)
    source = Own(path, file) if ours else Foreign(path, streams, end)
    streams = [stream for stream in streams if not _is_personal(stream)]
    signals = sorted((stream for stream in streams if _is_signal(stream, source)), key=_rank)
    if not signals:
        raise SknaError(f"{path} has no samples in a stream with a regular rate. Check what was recorded.")
    placed: list[Placed] = []
    for stream in signals:
        grid = _grid(path, stream, source, placed[0].grid if placed else None)
        _check_grid(stream, grid, is_main=not placed)
        placed.append(Placed(stream, grid, _columns(stream, grid), source))
    events, triggers, main = [], [], placed[0].grid
    for stream in streams:
        if stream in signals or (_is_ours(stream) and stream.text("type") == "Beats"):
            continue
        if stream.is_signal and markers.is_channel(stream, times_s := _whole(source.times(stream))):
            triggers += markers.events_of(stream, markers.changes(times_s, _whole(source.values(stream))), main)
        else:
            events += markers.events_of(stream, source.events(stream), main)
    return Placement(placed, events, triggers)


def _whole(blocks: Iterator[Floats]) -> Floats:
    return np.concatenate(list(blocks))


def _is_ours(stream: Stream) -> bool:
    return stream.text("desc/acquisition/manufacturer") == OUR_MAKE


def _is_personal(stream: Stream) -> bool:
    """Where the wearer was. Another program's fixes would become events, and so the labels of a report."""
    if _is_ours(stream):
        return stream.text("type") == "Position"
    return markers.is_declared(stream) and (
        stream.text("type").upper() == "GPS" or any(_LATITUDE.search(label) for label, _ in stream.channels())
    )


def _is_signal(stream: Stream, source: Source) -> bool:
    if markers.is_declared(stream):
        return False
    return _is_ours(stream) or not markers.is_sparse(stream, _whole(source.times(stream)))


def _rank(stream: Stream) -> tuple[int, float, str]:
    """The first is the main stream: raw samples, or else the fastest."""
    kind = stream.text("type")
    order = _OWN_ORDER.index(kind) if _is_ours(stream) else 0 if kind.upper() in ("ECG", "EKG") else len(_OWN_ORDER)
    return order, -stream.rate_hz, stream.text("name")


def _grid(path: Path, stream: Stream, source: Source, main: Grid | None) -> Grid:
    name = stream.text("name")

    def times() -> Iterator[Floats]:
        """On the main stream's grid."""
        before_s = -np.inf
        for times_s in source.times(stream):
            if not np.isfinite(times_s).all() or (_is_ours(stream) and np.diff(times_s, prepend=before_s).min() < -1):
                raise damaged(path, f"the time stamps of the stream {name} are out of order, or not numbers")
            before_s = times_s[-1]
            yield main.moved(times_s) if main else times_s

    return fit_exact(times, stream.rate_hz) if _is_ours(stream) else fit(_whole(times()), stream.rate_hz)


def _check_grid(stream: Stream, grid: Grid, is_main: bool) -> None:
    name = stream.text("name")
    if abs(grid.fs / stream.rate_hz - 1) > 0.03:  # no oscillator is that far off
        warn(
            f"The stream {name} claims {stream.rate_hz:g} Hz, but its time stamps give {grid.fs:.6g} Hz, which is "
            "used. If it lost many single samples, its spectrum is wrong."
        )
    if not _is_ours(stream) and grid.missing[-1]:
        warn(f"By its time stamps, the stream {name} lacks {grid.missing[-1]} samples. They are left as gaps.")
    apart_s = abs(grid.shifts_s).max()
    if apart_s > max(_IN_STEP_S, 1 / grid.fs, grid.packet / 2 / grid.fs):
        if not is_main:
            warn(f"The stream {name} is up to {apart_s:.2f} s out of step with the first channel and the events.")
        elif not _is_ours(stream):
            warn(f"The stamps of the stream {name} stray {apart_s:.2f} s from an even rate. It may have lost samples.")


def _columns(stream: Stream, grid: Grid) -> list[Column]:
    on_grid = Column("", np.empty(0), grid.fs, start_s=grid.start_s, rate_from="the time stamps", lost=grid.gap_starts)
    if _is_ours(stream):
        described = zip(stream.channels(), acquisitions_of(stream), strict=True)
        return [_our_column(on_grid, stream, label, unit, acquisition) for (label, unit), acquisition in described]
    no_unit = COUNTS if stream.text("channel_format").startswith("int") else ""
    return [
        replace(on_grid, name=label or f"{stream.text('name')}_{index}", unit=unit or no_unit, modality=modality)
        for index, ((label, unit), modality) in enumerate(zip(stream.channels(), stream.modalities(), strict=True))
    ]


def _our_column(column: Column, stream: Stream, label: str, unit: str, acquisition: Acquisition) -> Column:
    what = label.rpartition("_")[0]
    kind = {"ECG": "", "EEG": "", "SKNA": what, "Summary": "summary", **_SENSORS}[stream.text("type")]
    prefix = "summary_" if kind == "summary" and what == "flags" else ""
    name = prefix + label + "".join(stream.text("name").partition("@")[1:])
    converter = OUR_CONVERTER if not kind and has_droop(stream) else ""
    return replace(column, name=name, unit=unit or "flags", kind=kind, converter=converter, acquisition=acquisition)
