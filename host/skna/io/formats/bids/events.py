"""The events of a BIDS recording: the task's `_events.tsv`, and the device's `_physioevents.tsv.gz`."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from skna.core import Event, Floats, SknaError, warn
from skna.io.formats.bids import names, sidecars
from skna.io.formats.text.source import open_text

_LABEL_COLUMNS = ("trial_type", "message", "value", "stim_file")
_MISSING = ("", "n/a")


def task_events(path: Path, ours: bool) -> list[Event]:
    """Their onsets are on the clock of StartTime."""
    found = names.applying_to(path, "events.tsv")
    events = _events(found[-1], None) if found else []
    return [Event(event.time_s, event.label.removeprefix("'")) for event in events] if ours else events


def device_events(path: Path, table: Mapping[str, Floats], start_s: float, fs: float) -> list[Event]:
    """Their onsets are row numbers, or values of a column of the recording."""
    file = names.device_events_of(path)
    if not file.is_file():
        return []
    sidecar = sidecars.sidecar_of(file)
    events = _events(file, sidecars.columns_of(file, sidecar))
    rows, source = np.array([event.time_s for event in events]), sidecar.get("OnsetSource", "n/a")
    if source != "n/a":
        stamps = table.get(source, np.empty(0))
        if len(stamps) < 2 or not np.all(np.diff(stamps) >= 0) or stamps[-1] == stamps[0]:
            warn(f"{file.name} is left out: its onsets refer to '{source}', which is no rising column of {path.name}.")
            return []
        outside = rows - np.clip(rows, stamps[0], stamps[-1])
        rows_per_unit = (len(stamps) - 1) / (stamps[-1] - stamps[0])
        rows = np.interp(rows, stamps, np.arange(len(stamps))) + outside * rows_per_unit
    return [Event(start_s + row / fs, event.label) for row, event in zip(rows.tolist(), events, strict=True)]


def _events(path: Path, columns: list[str] | None) -> list[Event]:
    """Without `columns`, the first row names them."""
    events = []
    with open_text(path) as file:
        rows = csv.DictReader(file, columns, delimiter="\t", restval="")
        for row in rows:
            try:
                onset = math.nan if row["onset"].strip() in _MISSING else float(row["onset"])
            except (KeyError, ValueError):
                raise SknaError(f"Line {rows.line_num} of {path} has no number under onset. Correct it.") from None
            labels = [row[column] for column in _LABEL_COLUMNS if row.get(column, "") not in _MISSING]
            events.append(Event(onset, labels[0] if labels else "event"))
    return events
