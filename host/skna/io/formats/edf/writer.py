"""Write BDF+ a few records at a time, which `edfio` cannot. Ref: edfplus.info/specs/edfplus.html, §2.1 and §2.2."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from skna.core import Acquisition, Floats
from skna.io.column import OUR_MAKE
from skna.io.formats.edf.header import NO_DROOP

_SAMPLE_BYTES = 3
_FULL_RANGE = (-(1 << 23), (1 << 23) - 1)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEARS = range(1985, 2085)  # all that the header's two digits can mean
Annotation = tuple[float, float | None, str]  # onset and duration in s, and text


@dataclass(frozen=True)
class BdfChannel:
    label: str
    unit: str
    per_record: int
    physical: tuple[int, int]
    digital: tuple[int, int]

    def encode(self, values: Floats) -> np.ndarray:
        """Whole records of values, as a row of bytes for each."""
        (low, high), (least, most) = self.physical, self.digital
        step = (high - low) / (most - least)
        codes = np.rint(np.clip(values, low, high) / step - (high / step - most)).astype("<i4")
        return codes.view(np.uint8).reshape(-1, 4)[:, :_SAMPLE_BYTES].reshape(-1, _SAMPLE_BYTES * self.per_record)


def write_bdf(
    path: Path,
    began: datetime.datetime | None,
    channels: Sequence[BdfChannel],
    records: int,
    record_s: float,
    annotations: Iterable[Annotation],
    batches: Iterable[Sequence[Floats]],
    origin: Acquisition,
    is_ads1299: bool = True,
) -> None:
    """Each batch has the values of each channel for some whole records."""
    notes = _Notes(annotations, records, record_s)
    of_notes = BdfChannel("BDF Annotations", "", notes.size // _SAMPLE_BYTES, _FULL_RANGE, _FULL_RANGE)
    words = [*origin.notices(), *([] if is_ads1299 else [NO_DROOP])]
    with path.open("wb") as file:
        file.write(_header(began, [*channels, of_notes], records, record_s, words))
        written = 0
        for batch in batches:
            encoded = [channel.encode(values) for channel, values in zip(channels, batch, strict=True)]
            for record in np.hstack(encoded):
                file.write(record.tobytes() + notes.of(written).ljust(notes.size, b"\0"))
                written += 1


class _Notes:
    """Each record starts with its own time, and then has the annotations that begin in it."""

    def __init__(self, annotations: Iterable[Annotation], records: int, record_s: float) -> None:
        self._record_s = Decimal(_number(record_s))
        self._by_record: dict[int, bytes] = defaultdict(bytes)
        for onset_s, duration_s, text in sorted(annotations, key=lambda each: each[0]):
            record = min(max(math.floor(onset_s / record_s), 0), records - 1)
            self._by_record[record] += _entry(onset_s, duration_s, text)
        most = max(len(self.of(record)) for record in range(records))
        self.size = math.ceil(most / _SAMPLE_BYTES) * _SAMPLE_BYTES

    def of(self, record: int) -> bytes:
        return f"+{record * self._record_s}\x14\x14\0".encode() + self._by_record.get(record, b"")


def _entry(onset_s: float, duration_s: float | None, text: str) -> bytes:
    onset = _number(onset_s) if round(onset_s, 6) < 0 else f"+{_number(abs(onset_s))}"
    duration = "" if duration_s is None else f"\x15{_number(duration_s)}"
    plain = re.sub(r"[\x00-\x1f]", " ", text) or " "  # control characters divide annotations
    return f"{onset}{duration}\x14{plain}\x14\0".encode(errors="replace")


def _number(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _header(
    began: datetime.datetime | None, channels: Sequence[BdfChannel], records: int, record_s: float, words: list[str]
) -> bytes:
    long_date, short_date = "X", "01.01.85"
    if began and began.year in _YEARS:
        long_date, short_date = f"{began:%d}-{_MONTHS[began.month - 1]}-{began.year}", f"{began:%d.%m.%y}"
    fields: list[tuple[int, Iterable[object]]] = [
        (80, ["X X X X", " ".join([f"Startdate {long_date} X X {OUR_MAKE}", *words])]),
        (8, [short_date, f"{began:%H.%M.%S}" if began else "00.00.00", 256 * (1 + len(channels))]),
        (44, ["BDF+C"]),
        (8, [records, _number(record_s)]),
        (4, [len(channels)]),
        (16, [each.label for each in channels]),
        (80, [""] * len(channels)),  # the transducer
        (8, [each.unit for each in channels]),
        (8, [each.physical[end] for end in (0, 1) for each in channels]),
        (8, [each.digital[end] for end in (0, 1) for each in channels]),
        (80, [""] * len(channels)),  # the filters
        (8, [each.per_record for each in channels]),
        (32, [""] * len(channels)),
    ]
    return b"\xffBIOSEMI" + "".join(f"{value!s:{width}}" for width, values in fields for value in values).encode(
        "ascii"
    )
