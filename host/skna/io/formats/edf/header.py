"""The header of EDF and BDF. Ref: Kemp et al. 1992; Kemp and Olivan 2003 for EDF+."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from skna.core import Acquisition, warn
from skna.io.column import OUR_MAKE
from skna.io.faults import check_channels, check_size, damaged
from skna.io.units import COUNTS

# Label, transducer, unit, physical and digital minimum and maximum, filters, samples in a record, reserved.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
NO_DROOP = "no-droop"  # a word in the header of our export of another maker's amplifier


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    gain: float
    offset: float
    per_record: int
    place: slice  # its bytes in a record

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    size: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    records: int  # the whole ones that are there
    discontinuous: bool
    ours: bool  # written by `skna export`
    origin: Acquisition  # as that noted it
    has_droop: bool  # that of an ADS1299
    channels: list[Channel]


def read_header(path: Path, file: BinaryIO) -> Header:
    fixed = file.read(256)
    if len(fixed) < 256 or not fixed.startswith((b"0 ", b"\xffBIOSEMI")):
        raise damaged(path, "it does not begin with an EDF or BDF header")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    count = int(_number(path, fixed[252:256], "number of signals"))
    size = 256 * (count + 1)
    if count < 1 or path.stat().st_size < size or _number(path, fixed[184:192], "size") != size:
        raise damaged(path, f"its header does not hold the {count} signals that it claims")
    check_channels(path, count)
    fields = [[file.read(width) for _ in range(count)] for width in _FIELD_BYTES]
    channels, at = [], 0
    for label, _, unit, *limits, _, length, _ in zip(*fields, strict=True):
        per_record = int(_number(path, length, "number of samples"))
        if per_record < 1:
            raise damaged(path, f"'{_text(label)}' has {per_record} samples in a record")
        low, high, digital_low, digital_high = (_number(path, limit, "range") for limit in limits)
        place = slice(at, at := at + per_record * sample_bytes)
        if low == high or digital_low == digital_high:
            channels.append(Channel(_text(label), COUNTS, 1, 0, per_record, place))
        else:
            gain = (high - low) / (digital_high - digital_low)
            channels.append(Channel(_text(label), _text(unit), gain, low - gain * digital_low, per_record, place))
    record_s = _number(path, fixed[244:252], "record duration")
    if record_s <= 0 and not all(channel.is_annotations for channel in channels):
        raise damaged(path, f"its records last {record_s:g} s")
    claimed = int(_number(path, fixed[236:244], "number of records"))
    check_size(path, claimed * at / sample_bytes)
    records = _records(claimed, path.stat().st_size - size, at)
    check_size(path, records * at / sample_bytes)
    words = _text(fixed[88:168]).split()
    ours = OUR_MAKE in words
    origin = Acquisition.from_codes(words if ours else ())
    discontinuous, has_droop = fixed[195:197] == b"+D", ours and NO_DROOP not in words
    return Header(size, sample_bytes, at, record_s, records, discontinuous, ours, origin, has_droop, channels)


def _records(claimed: int, data_bytes: int, record_bytes: int) -> int:
    """A recorder that is stopped abruptly leaves a count of -1 or a stale one, and a part of a record."""
    whole, rest = divmod(data_bytes, record_bytes)
    if claimed not in (-1, whole):
        warn(f"The header counts {claimed} records, but the file holds {whole}. Reading those. Check that it is whole.")
    elif rest:
        warn(f"The last record is cut short. Reading the {whole} whole ones.")
    return whole


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(path: Path, field: bytes, meaning: str) -> float:
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise damaged(path, f"its header has '{_text(field)}' for a {meaning}")
    return number
