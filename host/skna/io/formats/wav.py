"""WAV, through SciPy, with the markers that Backyard Brains' Spike Recorder writes beside it."""

import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

from skna.core import Event, SknaError, warn
from skna.io.column import Column, Contents
from skna.io.companions import wav_markers
from skna.io.faults import check_channels, check_size, damaged
from skna.io.formats.text import rows
from skna.io.units import COUNTS

_PLAIN = (1, 3, 0xFFFE)  # integers, floating point, and the extensible header that holds either
_HEADER_BYTES = 1 << 20
_MOST_UNCOUNTED = 1 << 16  # after the samples there may be a few notes


def read(path: Path, fs: float | None) -> Contents:
    rate, table, width = _load(path)
    if table.dtype == np.uint8:
        table = table.astype(np.int16) - 128
    elif table.dtype.kind == "i" and width < table.dtype.itemsize:
        table >>= 8 * (table.dtype.itemsize - width)  # SciPy puts 24 bits at the top of 32
    channels = np.atleast_2d(table.T)
    columns = [Column("", samples, float(rate), COUNTS, unit_from="WAV, which has no scale") for samples in channels]
    return Contents(columns, _markers(wav_markers(path)))


def _load(path: Path) -> tuple[int, NDArray[Any], int]:
    """The rate, the samples, and the bytes that one has in the file."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    order, places = ">" if head.startswith(b"RIFX") else "<", _chunks(head)
    if not {b"fmt ", b"data"} <= places.keys():
        raise damaged(path, "it has no whole WAV header")
    coding, channels, _, _, frame_bytes = struct.unpack_from(f"{order}HHIIH", head, places[b"fmt "])
    if coding not in _PLAIN:
        raise SknaError(f"{path} is compressed sound, which has lost the finest detail. Record or save it as PCM.")
    if not 0 < channels <= frame_bytes:
        raise damaged(path, f"it claims {channels} channels in {frame_bytes} bytes")
    check_channels(path, channels)
    first, width = places[b"data"], frame_bytes // channels
    (claimed,), held = struct.unpack_from(f"{order}I", head, first - 4), path.stat().st_size - first
    check_size(path, held // width)
    source: Any = path
    # A recorder that is stopped abruptly leaves the sizes at zero, or stale.
    if not head.startswith(b"RF64") and (claimed > held or (held and not claimed) or _is_stale(path, first + claimed)):
        counted, there = claimed // frame_bytes, held // frame_bytes
        warn(f"The header counts {counted} samples, but the file holds {there}. Reading those.")
        held -= held % frame_bytes
        source = io.BytesIO(path.read_bytes()[: first + held])
        struct.pack_into(f"{order}I", source.getbuffer(), 4, first + held - 8)
        struct.pack_into(f"{order}I", source.getbuffer(), first - 4, held)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # of notes that it skips
        rate, table = wavfile.read(source)
    return rate, np.require(table, requirements="W"), width


def _chunks(head: bytes) -> dict[bytes, int]:
    """Where the content of each chunk starts, up to the samples."""
    places: dict[bytes, int] = {}
    at = 12
    while at + 8 <= len(head) and b"data" not in places:
        places[head[at : at + 4]] = at + 8
        size = int.from_bytes(head[at + 4 : at + 8], "big" if head.startswith(b"RIFX") else "little")
        at += 8 + size + size % 2
    return places


def _is_stale(path: Path, end: int) -> bool:
    """Whether much follows the samples that is no chunk."""
    with path.open("rb") as file:
        file.seek(end + end % 2)
        return path.stat().st_size - end > _MOST_UNCOUNTED and not file.read(4).strip(b" _").isalnum()


def _markers(path: Path) -> list[Event]:
    """Each line is a label, a comma, and a time in s."""
    events = []
    for number, line in rows.lines(path) if path.is_file() else ():
        if not line.startswith("#"):
            label, _, time_s = line.rpartition(",\t" if ",\t" in line else ",")
            try:
                events.append(Event(float(time_s.replace(",", ".")), label.strip()))
            except ValueError:
                raise SknaError(
                    f"Line {number} of {path} is not a marker and its time. Correct or remove it."
                ) from None
    return events
