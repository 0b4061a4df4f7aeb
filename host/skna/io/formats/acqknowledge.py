"""BIOPAC's AcqKnowledge files, through the `bioread` library."""

import re
from pathlib import Path
from typing import Any

from bioread.reader import Reader

from skna.core import Event, warn
from skna.io.column import Column, Contents
from skna.io.faults import check_size, damaged
from skna.io.logged import complaints

_MAX_DIVIDER = 1 << 15


def read(path: Path, fs: float | None) -> Contents:
    with complaints("bioread"):
        _check(path, Reader.read_headers(str(path)))
        file = Reader.read(str(path)).datafile
    if file.event_markers is None:
        warn("The file's markers cannot be read, so neither events nor pauses are known. Copy it again.")
    markers = file.event_markers or []
    pauses = {marker.sample_index for marker in markers if _is_append(marker)}
    columns = []
    for channel in file.channels:
        if channel.point_count:
            firsts = {-(-index // channel.frequency_divider) for index in pauses}
            breaks = tuple(sorted(first for first in firsts if 0 < first < channel.point_count))
            columns.append(Column(channel.name, channel.data, channel.samples_per_second, channel.units, 0, breaks))
    events = [Event(marker.sample_index / file.samples_per_second, marker.text or marker.type) for marker in markers]
    return Contents(columns, events)


def _check(path: Path, reader: Any) -> None:
    if reader.datafile is None or reader.data_length is None:
        raise damaged(path, "it has no AcqKnowledge header that can be read")
    channels = reader.datafile.channels
    if not all(channel.point_count >= 0 and 0 < channel.frequency_divider <= _MAX_DIVIDER for channel in channels):
        raise damaged(path, "a channel's length or rate is impossible")
    check_size(path, sum(channel.point_count for channel in channels))
    if reader.data_start_offset + reader.data_length > path.stat().st_size:
        raise damaged(path, "it ends before its samples do")


def _is_append(marker: Any) -> bool:
    """Whether recording was resumed here. Markers of version 3 have no type, only the default label."""
    return marker.type == "Append" or (not marker.type_code and bool(re.fullmatch(r"Segment \d+", marker.text)))
