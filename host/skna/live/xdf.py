"""Write XDF 1.0 so that the file is whole after every flush. Ref: github.com/sccn/xdf/wiki/Specifications."""

import contextlib
import datetime
import os
import struct
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from skna.core import Floats, SknaError
from skna.io import check_writable
from skna.live.sink import Output
from skna.live.streams import Stream, as_text

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # where a reader resumes after damage
_BOUNDARY_BYTES = 1 << 16


@dataclass
class _Written:
    id: bytes
    count: int = 0
    first_s: float = np.inf
    last_s: float = -np.inf
    waiting: bytearray = field(default_factory=bytearray)
    waiting_count: int = 0


class XdfWriter(Output):
    """Nothing is created or replaced before `begin`."""

    def __init__(self, path: Path, force: bool) -> None:
        check_writable(path, force)
        self._path = path
        self._force = force
        self._file: int | None = None
        self._streams: dict[Stream, _Written] = {}
        self._waiting = bytearray()
        self._size = self._boundary_at = 0
        self._saved_s = 0.0
        if not path.exists():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=path.parent).close()
            except OSError as error:
                raise self._cannot_create(error) from error

    def begin(self, origin_s: float, began: datetime.datetime) -> None:
        flags = os.O_WRONLY | os.O_CREAT | (os.O_TRUNC if self._force else os.O_EXCL) | getattr(os, "O_BINARY", 0)
        try:
            self._file = os.open(self._path, flags, 0o666)
        except OSError as error:
            raise self._cannot_create(error) from error
        header = _xml({"version": "1.0", "datetime": began.isoformat(timespec="milliseconds")})
        self._waiting[:0] = b"XDF:" + _chunk(_FILE_HEADER, header)

    def add(self, stream: Stream) -> None:
        self._streams[stream] = written = _Written(struct.pack("<I", len(self._streams) + 1))
        info = {
            "name": stream.name,
            "type": stream.type,
            "channel_count": len(stream.channels),
            "nominal_srate": stream.rate_hz,
            "channel_format": stream.format,
            "source_id": stream.source_id,
            "created_at": 0,
            "desc": stream.description(),
        }
        # Every time is on the host's clock already, and an offset of 0 tells readers so.
        self._waiting += _chunk(_STREAM_HEADER, written.id + _xml(info))
        self._waiting += _chunk(_CLOCK_OFFSET, written.id + struct.pack("<dd", 0, 0))

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        rows = np.empty(len(times_s), [("size", "u1"), ("time", "<f8"), ("values", "<f8", values.shape[1:])])
        rows["size"], rows["time"], rows["values"] = 8, times_s, values
        self._queue(stream, rows.tobytes(), len(rows), times_s[0], times_s[-1])

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        encoded = text.encode(errors="replace")
        self._queue(stream, struct.pack("<Bd", 8, time_s) + _length(len(encoded)) + encoded, 1, time_s, time_s)

    def flush(self) -> None:
        if self._file is None:
            return
        data, self._waiting = self._waiting, bytearray()
        for written in self._streams.values():
            if written.waiting:
                data += _chunk(_SAMPLES, written.id + _length(written.waiting_count) + written.waiting)
                written.waiting, written.waiting_count = bytearray(), 0
        if self._size - self._boundary_at > _BOUNDARY_BYTES:
            data += _chunk(_BOUNDARY, _BOUNDARY_MARK)
            self._boundary_at = self._size
        try:
            done = 0
            while done < len(data):
                done += os.write(self._file, data[done:])
        except OSError as error:
            file, self._file = self._file, None
            with contextlib.suppress(OSError):
                os.ftruncate(file, self._size)  # a part of a chunk would upset some readers
            os.close(file)
            raise SknaError(
                f"Cannot write {self._path}: {error.strerror}. It holds the first {self._saved_s:.1f} s. "
                "Free some space, or record to another disk."
            ) from error
        self._size += len(data)
        self._saved_s = max([0.0, *(written.last_s for written in self._streams.values())])

    def sync(self) -> None:
        if self._file is not None:
            with contextlib.suppress(OSError):
                os.fsync(self._file)

    def close(self) -> None:
        self.flush()
        for written in self._streams.values():
            first_s, last_s = (written.first_s, written.last_s) if written.count else (0, 0)
            footer = {"first_timestamp": first_s, "last_timestamp": last_s, "sample_count": written.count}
            self._waiting += _chunk(_STREAM_FOOTER, written.id + _xml(footer))
        self.flush()
        self.sync()
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _queue(self, stream: Stream, data: bytes, count: int, first_s: float, last_s: float) -> None:
        written = self._streams[stream]
        written.waiting += data
        written.waiting_count += count
        written.count += count
        written.first_s, written.last_s = min(written.first_s, float(first_s)), max(written.last_s, float(last_s))

    def _cannot_create(self, error: OSError) -> SknaError:
        return SknaError(f"Cannot create {self._path}: {error.strerror}. Check the folder, or give another name.")


def _length(count: int) -> bytes:
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def _chunk(tag: int, content: bytes | bytearray) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _xml(info: Mapping[str, Any]) -> bytes:
    def fill(parent: ElementTree.Element, children: Mapping[str, Any]) -> None:
        for tag, value in children.items():
            for item in value if isinstance(value, Sequence) and not isinstance(value, str) else [value]:
                element = ElementTree.SubElement(parent, tag)
                if isinstance(item, Mapping):
                    fill(element, item)
                else:
                    element.text = as_text(item)

    root = ElementTree.Element("info")
    fill(root, info)
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, "unicode").encode()
