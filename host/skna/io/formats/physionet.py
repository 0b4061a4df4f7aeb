"""WFDB records, through the `wfdb` library."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from wfdb.io import header

from skna.core import Floats, SknaError
from skna.io.column import BLOCK_VALUES, COUNTS, MAX_CHANNELS, Column, Contents, check_size, damaged

_MAX_HEADER_BYTES = 10_000_000
_DIFFERENCES = "8"  # a format that can only be read from its start


def read(path: Path, fs: float | None) -> Contents:
    if path.stat().st_size > _MAX_HEADER_BYTES:
        raise damaged(path, "it is too long for a WFDB header")
    # An absolute path is never taken for the address of a cloud store.
    name = str(path.absolute().with_suffix(""))
    lines, _ = header.parse_header_content(path.read_text("ascii", "ignore"))
    try:
        record = wfdb.rdheader(name)
        if not record.n_sig:
            return Contents([])
        if record.n_sig > MAX_CHANNELS:
            raise ValueError(f"it claims {record.n_sig} signals")
        if isinstance(record, wfdb.MultiRecord):
            check_size(path, (record.sig_len or sum(record.seg_len)) * record.n_sig)
            record = wfdb.rdrecord(name, smooth_frames=False)
            signals, gains = record.e_p_signal, record.adc_gain
        else:
            signals = _signals(path, name, record)
            # Where a header gives no rate or gain, the library makes up 250 Hz and 200 steps per mV.
            gains = [float(header.rx_signal.match(line)["adc_gain"] or 0) for line in lines[1:]]
    except SknaError:
        raise
    except (ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
        raise damaged(path, f"in it or its signal file: {error}") from error
    has_rate = bool(header.rx_record.match(lines[0])["fs"])
    columns = []
    for index, samples in enumerate(signals):
        rate = record.fs * record.samps_per_frame[index] if has_rate else None
        if not gains[index]:
            samples *= record.adc_gain[index]
        unit = record.units[index] if gains[index] else COUNTS
        columns.append(Column(record.sig_name[index] or f"ch{index}", samples, rate, unit))
    return Contents(columns)


def _signals(path: Path, name: str, record: Any) -> list[Floats]:
    """In blocks where the format allows, because the library makes several copies of what it reads."""
    frames, per_frame = record.sig_len, record.samps_per_frame
    if frames:
        check_size(path, frames * sum(per_frame))
    else:
        check_size(path, sum((path.parent / file).stat().st_size for file in set(record.file_name)) / 2)
    if not frames or _DIFFERENCES in record.fmt:
        return wfdb.rdrecord(name, smooth_frames=False).e_p_signal
    signals = [np.empty(frames * count) for count in per_frame]
    step = max(BLOCK_VALUES // sum(per_frame), 1)
    for first in range(0, frames, step):
        end = min(first + step, frames)
        block = wfdb.rdrecord(name, first, end, smooth_frames=False)
        for signal, part, count in zip(signals, block.e_p_signal, per_frame, strict=True):
            signal[first * count : end * count] = part
    return signals
