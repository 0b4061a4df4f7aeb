"""WFDB records, through the `wfdb` library. Ref: header(5) and signal(5) of the WFDB Applications Guide."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from wfdb.io import header

from skna.core import Floats, SknaError, warn
from skna.io.column import BLOCK_VALUES, Column, Contents
from skna.io.faults import check_channels, check_size, damaged, not_understood
from skna.io.units import COUNTS, microvolts_per

_MAX_HEADER_BYTES = 10_000_000
_DIFFERENCES = "8"  # a format that can only be read from its start
_NO_SEGMENT = "~"
# The bits of a sample, in the formats that are not compressed.
_BITS = {"8": 8, "80": 8, "310": 10, "311": 10, "212": 12, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32}


def read(path: Path, fs: float | None) -> Contents:
    record = _header(path)
    if not record.n_sig:
        return Contents([])
    return Contents(_joined(path, record) if isinstance(record, wfdb.MultiRecord) else _columns(path, record))


def _name(path: Path) -> str:
    """An absolute path is never taken for the address of a cloud store."""
    return str(path.absolute().with_suffix(""))


def _header(path: Path) -> Any:
    if path.stat().st_size > _MAX_HEADER_BYTES:
        raise not_understood(path, "it is too long for a WFDB header")
    record = wfdb.rdheader(_name(path))
    check_channels(path, record.n_sig)
    return record


def _columns(path: Path, record: Any) -> list[Column]:
    # Where a header gives no rate or gain, the library makes up 250 Hz and 200 steps per mV.
    (first, *lines), _ = header.parse_header_content(path.read_text("ascii", "ignore"))
    has_rate = bool(header.rx_record.match(first)["fs"])
    columns = []
    for index, samples in enumerate(_signals(path, record)):
        rate = record.fs * record.samps_per_frame[index] if has_rate else None
        unit = record.units[index]
        if not float(header.rx_signal.match(lines[index])["adc_gain"] or 0):
            samples *= record.adc_gain[index]
            unit = COUNTS
        columns.append(Column(record.sig_name[index] or "", samples, rate, unit))
    return columns


def _signals(path: Path, record: Any) -> list[Floats]:
    """In blocks where the format allows, because the library makes several copies of what it reads."""
    frames, per_frame = record.sig_len, record.samps_per_frame
    if frames:
        check_size(path, frames * sum(per_frame))
        _check_whole(path, record)
    else:
        check_size(path, sum((path.parent / file).stat().st_size for file in set(record.file_name)) / 2)
    if not frames or _DIFFERENCES in record.fmt:
        return wfdb.rdrecord(_name(path), smooth_frames=False).e_p_signal
    signals = [np.empty(frames * count) for count in per_frame]
    step = max(BLOCK_VALUES // sum(per_frame), 1)
    for first in range(0, frames, step):
        end = min(first + step, frames)
        block = wfdb.rdrecord(_name(path), first, end, smooth_frames=False)
        for signal, part, count in zip(signals, block.e_p_signal, per_frame, strict=True):
            signal[first * count : end * count] = part
    return signals


def _check_whole(path: Path, record: Any) -> None:
    bits: Counter[str] = Counter()
    for file, form, count in zip(record.file_name, record.fmt, record.samps_per_frame, strict=True):
        bits[file] += record.sig_len * count * _BITS.get(form, 0)
    for file, needed in bits.items():
        if 8 * (path.parent / file).stat().st_size < needed:
            raise damaged(path.parent / file, f"it holds fewer samples than {path.name} counts")


def _joined(path: Path, record: Any) -> list[Column]:
    """A record in segments. Each may have other signals and gains, and a first one of no length lists them all."""
    frames = sum(record.seg_len)
    check_size(path, frames * record.n_sig)
    listed: list[str] = []
    joined: dict[tuple[str, int], Column] = {}  # by name, and by which of that name it is
    first = 0
    for name, length in zip(record.seg_name, record.seg_len, strict=True):
        segment = path.with_name(f"{name}.hea")
        if name != _NO_SEGMENT and not length:
            listed = _header(segment).sig_name
        elif name != _NO_SEGMENT:
            uses: Counter[str] = Counter()
            for part in _columns(segment, _header(segment)):
                uses[part.name] += 1
                key, per_frame = (part.name, uses[part.name]), len(part.samples) // length
                if key not in joined:
                    check_size(path, frames * per_frame + sum(len(each.samples) for each in joined.values()))
                    joined[key] = replace(part, samples=np.full(frames * per_frame, np.nan), fs=record.fs * per_frame)
                if len(joined[key].samples) != frames * per_frame:
                    raise SknaError(f"In {path}, the rate of '{part.name}' changes. Read each segment, as {segment}.")
                _place(segment, joined[key], part, first * per_frame)
        first += length
    if not joined:
        raise SknaError(f"{path} is one long gap: none of its segments holds a signal. Use another record.")
    if absent := [name for name in listed if (name, 1) not in joined]:
        warn(f"The layout lists {', '.join(absent)}, which no segment holds.")
    return sorted(joined.values(), key=lambda column: [*listed, column.name].index(column.name))


def _place(segment: Path, whole: Column, part: Column, first: int) -> None:
    factor = 1.0
    if part.unit != whole.unit:
        own, wanted = microvolts_per(part.unit), microvolts_per(whole.unit)
        if not (own and wanted):
            raise SknaError(f"The unit of '{part.name}' differs between segments. Read each by itself, as {segment}.")
        factor = own / wanted
    whole.samples[first : first + len(part.samples)] = part.samples * factor
