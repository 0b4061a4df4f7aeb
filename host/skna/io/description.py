"""How a recording is understood, and where each fact about it came from."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, Recording, Signal, stretches
from skna.io import settle
from skna.io.column import Column, Contents
from skna.io.faults import explained
from skna.io.reading import check_stated, load
from skna.io.units import given_microvolts, microvolts_per

STATED, GIVEN, INFERRED, MISSING = "stated", "given", "inferred", "missing"


@dataclass(frozen=True)
class Gap:
    first_sample: int
    samples: int | None  # None for a pause of unknown length
    time_s: float | None
    origin: str


@dataclass(frozen=True)
class Channel:
    name: str
    name_origin: str
    type: str  # as the file declares it
    rate_hz: float | None
    rate_origin: str
    unit: str  # of the values in the file
    unit_origin: str
    read_as: str  # the unit that `skna.read` gives
    samples: int
    start_s: float
    duration_s: float | None
    gaps: list[Gap]
    inferred_from: dict[str, str]  # by "rate" and "unit"


@dataclass(frozen=True)
class Marker:
    time_s: float
    label: str
    origin: str


@dataclass(frozen=True)
class Description:
    format: str
    channels: list[Channel] = field(default_factory=list)
    events: list[Marker] = field(default_factory=list)
    lacking: str = ""  # what must be given before it can be read


def describe_recording(path: Path, fs: float | None, unit: str | None) -> tuple[Description, Recording | None]:
    """With the recording, unless its rate or unit is still to be given."""
    check_stated(fs, unit)
    with explained(path):
        file, form, contents = load(path, fs)
        columns = contents.columns
        settle.check_samples(file, columns)
        rated, scaled = settle.take_rate(file, columns, fs), settle.take_unit(columns, unit)
        channels = [
            _channel(column, index, fs if rated[index] else None, unit if scaled[index] else None)
            for index, column in enumerate(columns)
        ]
        lacking = settle.lacking(file, columns, fs, unit)
        description = Description(form.name, channels, _markers(contents, channels[0].rate_hz), lacking)
        return description, None if lacking else settle.settle(file, contents, fs, unit, form.hand_made)


def _channel(column: Column, index: int, given_fs: float | None, given_unit: str | None) -> Channel:
    rate_hz, unit = given_fs or column.fs, given_unit or column.unit
    is_voltage = given_microvolts(given_unit) if given_unit else microvolts_per(column.unit)
    sources = {"rate": "" if given_fs else column.rate_from, "unit": "" if given_unit else column.unit_from}
    return Channel(
        name=settle.name_of(column, index),
        name_origin=STATED if column.name else INFERRED,
        type=column.modality,
        rate_hz=rate_hz and float(rate_hz),
        rate_origin=_origin(given_fs, column.fs, column.rate_from),
        unit=unit,
        unit_origin=_origin(given_unit, column.unit, column.unit_from),
        read_as=MICROVOLTS if is_voltage else unit,
        samples=len(column.samples),
        start_s=float(column.start_s),
        duration_s=len(column.samples) / rate_hz if rate_hz else None,
        gaps=_gaps(column, rate_hz),
        inferred_from={what: source for what, source in sources.items() if source},
    )


def _origin(given: object, own: object, worked_out_from: str) -> str:
    if given:
        return GIVEN
    if not own:
        return MISSING
    return INFERRED if worked_out_from else STATED


def _gaps(column: Column, rate_hz: float | None) -> list[Gap]:
    def gap(first: int, count: int | None, origin: str) -> Gap:
        return Gap(first, count, float(column.start_s + first / rate_hz) if rate_hz else None, origin)

    runs = stretches(Signal(column.name, 1, "", column.samples))
    firsts, ends = [0, *(run.stop for run in runs)], [*(run.start for run in runs), len(column.samples)]
    found = [gap(first, None, STATED) for first in column.breaks]
    lost = np.array(column.lost)
    for first, end in zip(firsts, ends, strict=True):
        is_warming_up = column.kind == "summary" and first == 0  # mobility, say, has no value in the first seconds
        if first < end and not is_warming_up:
            is_inferred = lost.searchsorted(first) < lost.searchsorted(end)
            found.append(gap(first, end - first, INFERRED if is_inferred else STATED))
    return sorted(found, key=lambda each: each.first_sample)


def _markers(contents: Contents, rate_hz: float | None) -> list[Marker]:
    markers = [
        Marker(event.time_s, event.label, origin)
        for events, origin in ((contents.events, STATED), (contents.triggers, INFERRED))
        for event in settle.on_rate(events, contents.columns[0], rate_hz)
    ]
    return sorted(markers, key=lambda marker: marker.time_s)
