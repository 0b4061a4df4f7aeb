"""The rows of our own streams, which are float64 or text, read a part at a time."""

import contextlib
import datetime
import functools
import io
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna.io.faults import damaged, explained
from skna.io.formats.xdf.chunks import Stream, index, read_length

_BLOCK_BYTES = 1 << 20
_MOST_HEADER_BYTES = 1 << 16
_STAMPED = b"\x08"  # begins a row that has a time stamp; one without begins with 0
Rows = NDArray[Any]  # with the fields "time" and "values"


class StreamRows:
    def __init__(self, path: Path, file: BinaryIO, stream: Stream) -> None:
        self.stream = stream
        self._path, self._file = path, file
        self._chunks = np.frombuffer(stream.chunks, np.int64).reshape(-1, 3)  # offset, bytes, rows
        self._row = np.dtype([("size", "u1"), ("time", "<f8"), ("values", "<f8", (stream.width,))])

    def blocks(self) -> Iterator[Rows]:
        """All the rows, about a megabyte at a time."""
        waiting = bytearray()
        for content in self._contents():
            waiting += content
            if len(waiting) > _BLOCK_BYTES:
                yield np.frombuffer(waiting, self._row)
                waiting = bytearray()
        if waiting:
            yield np.frombuffer(waiting, self._row)

    def part(self, first: int, end: int) -> Rows:
        """The rows from number `first` to before `end`, as far as there are any."""
        first, starts = max(first, 0), self._first_rows
        low, high = int(starts.searchsorted(first, "right")) - 1, int(starts.searchsorted(end))
        content = b"".join(self._content(number, self._before_s[number]) for number in range(low, high))
        return np.frombuffer(content, self._row)[first - starts[low] : max(end - starts[low], 0)]

    def place(self, time_s: float) -> int:
        """The number of the first row at or after a time. It never falls as the time rises, even if the stamps do."""
        number = int(self._latest_s.searchsorted(time_s))
        if number == len(self._chunks):
            return self.stream.count
        times_s = np.frombuffer(self._content(number, self._before_s[number]), self._row)["time"]
        return int(self._first_rows[number] + np.maximum.accumulate(times_s).searchsorted(time_s))

    def texts(self) -> Iterator[tuple[float, str]]:
        """Of a stream of markers."""
        for offset, size, count in self._chunks.tolist():
            self._file.seek(offset)
            chunk = io.BytesIO(self._file.read(size))
            for _ in range(count):
                _, time_s = struct.unpack("<Bd", chunk.read(9))
                yield time_s, chunk.read(read_length(self._path, chunk)).decode(errors="replace")

    @functools.cached_property
    def _first_rows(self) -> NDArray[np.int64]:
        return self._chunks[:, 2].cumsum() - self._chunks[:, 2]

    @functools.cached_property
    def _before_s(self) -> Floats:
        """For each chunk, the time of the row before it; and then that of the last row."""
        ends_s = np.full(len(self._chunks) + 1, -math.inf)
        for number, content in enumerate(self._contents(), 1):
            ends_s[number] = self._last_time_s(content, ends_s[number - 1])
        return ends_s

    @functools.cached_property
    def _latest_s(self) -> Floats:
        return np.maximum.accumulate(self._before_s[1:])

    def _contents(self) -> Iterator[bytes]:
        before_s = -math.inf
        for number in range(len(self._chunks)):
            yield (content := self._content(number, before_s))
            before_s = self._last_time_s(content, before_s)

    def _last_time_s(self, content: bytes, otherwise_s: float) -> float:
        return struct.unpack_from("<d", content, len(content) - self._row.itemsize + 1)[0] if content else otherwise_s

    def _content(self, number: int, before_s: float) -> bytes:
        """A chunk's rows, each with its stamp."""
        offset, size, count = self._chunks[number].tolist()
        self._file.seek(offset)
        content = self._file.read(size)
        if size < count * self._row.itemsize:
            content = self._stamped(content, before_s)
        if len(content) != count * self._row.itemsize or content[:: self._row.itemsize].strip(_STAMPED):
            raise damaged(self._path, f"a chunk of the stream {self.stream.text('name')} is malformed")
        return content

    def _stamped(self, content: bytes, time_s: float) -> bytes:
        """LabRecorder leaves out a stamp that follows from the last one and the rate."""
        source, rows = io.BytesIO(content), bytearray()
        while mark := source.read(1):
            if mark == b"\0" and self.stream.rate_hz and math.isfinite(time_s):
                time_s += 1 / self.stream.rate_hz
            elif mark == _STAMPED and len(stamp := source.read(8)) == 8:
                (time_s,) = struct.unpack("<d", stamp)
            else:
                return b""
            rows += _STAMPED + struct.pack("<d", time_s) + source.read(8 * self.stream.width)
        return bytes(rows)


@dataclass(frozen=True)
class OpenXdf:
    began: datetime.datetime | None
    streams: list[StreamRows]  # those that have rows


@contextlib.contextmanager
def open_xdf(path: Path) -> Iterator[OpenXdf]:
    """Of any length: only an index of its chunks is held."""
    with path.open("rb") as file:
        with explained(path):
            streams, _ = index(path, file, math.inf)
            opened = OpenXdf(_began(path, file) if streams else None, [StreamRows(path, file, s) for s in streams])
        yield opened


def _began(path: Path, file: BinaryIO) -> datetime.datetime | None:
    """From the file's header, which is its first chunk."""
    file.seek(4)
    header = file.read(min(read_length(path, file), _MOST_HEADER_BYTES))[2:]
    stated = ElementTree.fromstring(header).findtext("datetime")
    return datetime.datetime.fromisoformat(stated) if stated else None
