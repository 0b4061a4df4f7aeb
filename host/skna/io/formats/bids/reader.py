"""`_physio.tsv.gz`: a table with no heading, whose names, units, rate and start are in a sidecar."""

import math
import re
from dataclasses import replace
from pathlib import Path

from skna.core import Acquisition, Event, SknaError
from skna.io import timing
from skna.io.clocks import is_clock
from skna.io.column import Column, Contents
from skna.io.formats.bids import events, names, sidecars
from skna.io.formats.bids.sidecars import OUR_FORMAT, OUR_KEY, Sidecar
from skna.io.formats.text import reader as text
from skna.io.formats.text.cells import read_columns
from skna.io.formats.text.layout import Layout, head_lines

_ECG = re.compile(r"\be[ck]g\b|electrocardio", re.IGNORECASE)
_MODALITIES = {"respiratory": "Respiration", "trigger": "Trigger"}  # by the names that BIDS recommends


def read(path: Path, fs: float | None) -> Contents:
    tables = names.tables_of(path)
    if not (sidecar := sidecars.sidecar_of(tables[0])):
        if path.suffix == ".gz" and not fs:
            beside = tables[0].name.replace(".tsv.gz", ".json")
            raise SknaError(f"{path} lacks its sidecar. Put {beside} beside it, or give --fs HZ to read it without.")
        return text.read(tables[0], fs)
    columns: list[Column] = []
    found = events.task_events(tables[0], OUR_KEY in sidecar)
    for table in tables:
        own_columns, own_events = _recording(table, fs)
        columns += own_columns
        found += own_events
    if len(tables) > 1:  # as in our XDF: raw samples, then features, then the summary
        columns.sort(key=lambda column: (bool(column.kind), -round(math.log2(column.fs or 1))))
    return Contents(columns, found)


def _recording(path: Path, fs: float | None) -> tuple[list[Column], list[Event]]:
    sidecar = sidecars.sidecar_of(path)
    listed = sidecars.columns_of(path, sidecar)
    rate = sidecars.number_in(path, sidecar, "SamplingFrequency")
    start_s = sidecars.number_in(path, sidecar, "StartTime") or 0.0
    table = read_columns(path, _layout(path, listed), exact=OUR_KEY in sidecar)
    columns = [_described(path, Column(name, values), sidecar) for name, values in zip(listed, table, strict=True)]
    if any(map(is_clock, columns)):
        columns = timing.on_clock(path, columns, fs, rate)
    columns = [replace(column, fs=rate or column.fs, start_s=start_s) for column in columns]
    known_fs = columns[0].fs or fs if columns else None
    found = events.device_events(path, dict(zip(listed, table, strict=True)), start_s, known_fs) if known_fs else []
    return columns, found


def _layout(path: Path, listed: list[str]) -> Layout:
    first = next(filter(None, head_lines(path)), "")
    if not first:
        raise SknaError(f"{path} is empty. Check that it was saved or downloaded in full.")
    cells = first.rstrip("\t").split("\t")
    if len(cells) != len(listed):
        raise SknaError(f'{path} has {len(cells)} columns, and its sidecar names {len(listed)}. Correct "Columns".')
    heading = [first] if cells == listed else []  # BIDS forbids one, and yet some converters write it
    return Layout("\t", ".", [True] * len(listed), [""] * len(listed), heading)


def _described(path: Path, column: Column, sidecar: Sidecar) -> Column:
    about = sidecars.about(sidecar, column.name)
    unit = str(about.get("Units", ""))
    words = " ".join(str(about.get(key, "")) for key in ("MeasureType", "LongName", "Description"))
    # BIDS calls a pulse oximeter's trace "cardiac" too.
    modality = "ECG" if column.name == "cardiac" and _ECG.search(words) else _MODALITIES.get(column.name, "")
    column = replace(column, unit="" if unit == "n/a" else unit, modality=about.get("MeasureType", modality))
    if OUR_KEY not in sidecar:
        return column
    if sidecar[OUR_KEY]["Format"] != OUR_FORMAT:
        raise SknaError(f"{path} is in format {sidecar[OUR_KEY]['Format']}, and this skna reads 1. Update skna.")
    ours = sidecar[OUR_KEY]["Channels"][column.name]
    bands_hz = tuple(map(tuple, ours["acquisition"]["bands_hz"]))
    acquisition = Acquisition(**ours["acquisition"] | {"bands_hz": bands_hz})
    return replace(column, unit=ours["unit"], kind=ours["kind"], converter=ours["converter"], acquisition=acquisition)
