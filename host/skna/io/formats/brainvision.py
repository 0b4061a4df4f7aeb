"""BrainVision's header, markers and samples, through MNE."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from skna.core import Event, SknaError, warn
from skna.io.column import BLOCK_VALUES, Column, Contents
from skna.io.companions import named_by_brainvision
from skna.io.faults import check_channels, check_size
from skna.io.formats.text.source import open_text

_DEFAULT_UNIT = "µV"  # Ref: BrainVision Core Data Format 1.0, "Channel Infos"


def read(path: Path, fs: float | None) -> Contents:
    with open_text(path) as file:
        header = file.read().partition("[Comment]")[0]
    _check_companions(path)
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    count, length, rate = len(raw.ch_names), int(raw.n_times), float(raw.info["sfreq"])
    check_channels(path, count)
    check_size(path, count * length)
    table, step = np.empty((count, length)), BLOCK_VALUES // count
    for first in range(0, length, step):
        table[:, first : first + step] = raw.get_data(start=first, stop=min(first + step, length), verbose="error")
    # MNE turns the units that it knows into volts or siemens, and leaves the others.
    table /= np.array([channel["range"] for channel in raw.info["chs"]])[:, None]
    events, units = _events(raw), _units(header)
    resumed = {round(event.time_s * rate) for event in events if event.label == "New Segment"}
    breaks = tuple(sorted(first for first in resumed if 0 < first < length))
    columns = [
        Column(name, samples, rate, units.get(number) or _DEFAULT_UNIT, breaks=breaks)
        for number, (name, samples) in enumerate(zip(raw.ch_names, table, strict=True), 1)
    ]
    return Contents(columns, events)


def _check_companions(path: Path) -> None:
    """The header names its two other files, so renaming the three breaks it."""
    for key, file in named_by_brainvision(path).items():
        if file.is_file():
            continue
        fault = f"{path} names {file.name}, which is not beside it. Copy that there, or correct the line {key}=."
        if key == "DataFile":
            raise SknaError(fault)
        warn(f"{fault} Until then, events and pauses may be missing.")


def _units(header: str) -> dict[int, str]:
    """By the channel's number. MNE keeps only the units that it knows."""
    section = re.split(r"^\[", header.partition("[Channel Infos]")[2], flags=re.MULTILINE)[0]
    entries = re.findall(r"^Ch(\d+)=(?:[^,\n]*,){3}([^,\n]*)", section, re.MULTILINE | re.IGNORECASE)
    return {int(number): unit.strip() for number, unit in entries}


def _events(raw: Any) -> list[Event]:
    """A label is the marker's type and description, as in "Stimulus/S  1"."""
    return [Event(float(note["onset"]), str(note["description"]).removesuffix("/")) for note in raw.annotations]
