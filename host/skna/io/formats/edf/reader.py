"""EDF, BDF and their plus forms.

`edfio` holds several copies of a BDF file and does not place discontinuous records, so the records are decoded here.
The tests hold the result against it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from skna.core import Event, Floats
from skna.io.column import BLOCK_VALUES, OUR_CONVERTER, Column, Contents
from skna.io.faults import check_size, damaged
from skna.io.formats.edf.header import Channel, Header, read_header

_ANNOTATION = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_FEATURE = re.compile(r"(iskna|tvskna|flags)_\d+")  # as `skna export` names them
_SENSORS = {**dict.fromkeys(["accel_x", "accel_y", "accel_z"], "motion"), "belt": "breathing"}  # likewise
_STREAMS = {"": "ECG", "motion": "Motion", "breathing": "Respiration"}  # by kind; the others are of SKNA
_TRIGGER_BITS = 0xFFFF  # of BioSemi's Status channel


@dataclass(frozen=True)
class _Note:
    onset_s: float
    duration_s: float
    text: str


def read(path: Path, fs: float | None) -> Contents:
    with path.open("rb") as file:
        header = read_header(path, file)
        channels = [channel for channel in header.channels if not channel.is_annotations]
        if not (channels and header.records):
            return Contents([])
        onsets_s, notes = _annotations(file, header)
        start_s = onsets_s[0] if onsets_s else 0.0
        places = _places(path, header, onsets_s, max(channel.per_record for channel in channels))
        check_size(path, (places[-1] + 1) * sum(channel.per_record for channel in channels))
        signals = [np.full(round(places[-1] * c.per_record) + c.per_record, np.nan) for c in channels]
        for first, block in _blocks(file, header):
            for channel, samples in zip(channels, signals, strict=True):
                starts = np.round(places[first : first + len(block)] * channel.per_record).astype(np.int64)
                samples[starts[:, None] + np.arange(channel.per_record)] = _values(block, header, channel)
    columns, triggers = [], []
    for channel, samples in zip(channels, signals, strict=True):
        rate = channel.per_record / header.record_s
        kind = _kind(header, channel)
        for note in notes:
            # How MNE and `skna export` mark the zeros that they fill in.
            if note.text in ("BAD_ACQ_SKIP", f"BAD_gap {_STREAMS.get(kind, 'SKNA')}"):
                first, end = (max(round((note.onset_s + s - start_s) * rate), 0) for s in (0, note.duration_s))
                samples[first:end] = np.nan
        if header.ours and len(stored := np.flatnonzero(np.isfinite(samples[-2 * channel.per_record :]))):
            # What fills up the last record is no gap in the recording.
            samples = samples[: max(len(samples) - 2 * channel.per_record, 0) + stored[-1] + 1]
        if _is_status(header, channel):
            triggers += _triggers(samples, rate, start_s)
        unit = "flags" if _is_status(header, channel) or kind == "flags" else channel.unit
        converter = OUR_CONVERTER if header.has_droop and not kind else ""
        columns.append(Column(channel.label, samples, rate, unit, start_s, (), kind, converter, header.origin))
    events = [Event(note.onset_s, note.text) for note in notes]
    return Contents(sorted(columns, key=lambda column: bool(column.kind)), events, triggers)


def _kind(header: Header, channel: Channel) -> str:
    if feature := _FEATURE.fullmatch(channel.label):
        return feature[1]
    return _SENSORS.get(channel.label, "") if header.ours else ""


def _blocks(file: BinaryIO, header: Header) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    """Some records at a time, one in each row, with the number of the first."""
    file.seek(header.size)
    step = max(BLOCK_VALUES // header.record_bytes, 1)
    for first in range(0, header.records, step):
        count = min(step, header.records - first)
        yield first, np.frombuffer(file.read(count * header.record_bytes), np.uint8).reshape(count, -1)


def _values(block: NDArray[np.uint8], header: Header, channel: Channel) -> Floats:
    # Each sample goes into the high bytes of a word, so that the shift extends its sign.
    words = np.zeros((len(block), channel.per_record, 4), np.uint8)
    words[..., -header.sample_bytes :] = block[:, channel.place].reshape(len(block), channel.per_record, -1)
    codes = words.view("<i4")[..., 0] >> 8 * (4 - header.sample_bytes)
    return codes.astype(np.float64) if _is_status(header, channel) else codes * channel.gain + channel.offset


def _annotations(file: BinaryIO, header: Header) -> tuple[list[float], list[_Note]]:
    """When each record starts, which the first annotation in it tells, and all that have a text."""
    onsets_s, notes = [], []
    places = [channel.place for channel in header.channels if channel.is_annotations]
    for _, block in _blocks(file, header) if places else ():
        for record in block:
            found = [match for place in places for match in _ANNOTATION.findall(record[place].tobytes())]
            onsets_s += [float(onset) for onset, _, texts in found[:1] if texts.startswith(b"\x14")]
            for onset, duration, texts in found:
                for text in filter(None, texts.split(b"\x14")):
                    notes.append(_Note(float(onset), float(duration or 0), text.decode(errors="replace")))
    return onsets_s, notes


def _places(path: Path, header: Header, onsets_s: list[float], most_per_record: int) -> Floats:
    """Where each record starts, in records."""
    if not header.discontinuous:
        return np.arange(header.records, dtype=np.float64)
    if len(onsets_s) != header.records:
        raise damaged(path, "it is discontinuous, and a record does not say when it starts")
    steps = np.diff(onsets_s) / header.record_s
    steps[abs(steps - 1) < 0.5 / most_per_record] = 1  # printed onsets are rounded
    if np.any(steps < 1):
        raise damaged(path, f"record {np.argmax(steps < 1) + 2} starts before the one before it ends")
    return np.concatenate([[0], np.cumsum(steps)])


def _is_status(header: Header, channel: Channel) -> bool:
    return header.sample_bytes == 3 and channel.label == "Status"


def _triggers(status: Floats, fs: float, start_s: float) -> list[Event]:
    changes = np.flatnonzero((status[1:] != status[:-1]) & np.isfinite(status[1:]) & np.isfinite(status[:-1])) + 1
    before, after = (status[at].astype(np.int64) & _TRIGGER_BITS for at in (changes - 1, changes))
    new = (after != before) & (after != 0)
    return [Event(float(start_s + at / fs), str(code)) for at, code in zip(changes[new], after[new], strict=True)]
