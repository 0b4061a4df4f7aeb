"""An index of an XDF file's chunks. Ref: github.com/sccn/xdf/wiki/Specifications."""

import contextlib
import math
import os
import shutil
import struct
import tempfile
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

from skna.core import warn
from skna.io.faults import MAX_VALUES, check_channels, check_size, damaged, not_understood

_STREAM_HEADER, _SAMPLES = 2, 3
_MAX_HEADER_BYTES = 10_000_000
_TAIL_BYTES = 1 << 16


@dataclass(eq=False)
class Stream:
    id: int
    info: ElementTree.Element
    width: int
    rate_hz: float
    count: int = 0
    chunks: "array[int]" = field(default_factory=lambda: array("q"))  # the offset, bytes and samples of each

    def text(self, tag: str) -> str:
        return (self.info.findtext(tag) or "").strip()

    @property
    def is_signal(self) -> bool:
        return self.rate_hz > 0 and self.text("channel_format") != "string"

    def channels(self) -> list[tuple[str, str]]:
        """Each one's label and unit, which may be empty."""
        found = self.info.findall("desc/channels/channel")
        if len(found) != self.width:
            return [("", "")] * self.width
        return [
            ((c.findtext("label") or c.findtext("name") or "").strip(), (c.findtext("unit") or "").strip())
            for c in found
        ]

    def modalities(self) -> list[str]:
        """Each channel's own type, or else the stream's."""
        own = [(c.findtext("type") or "").strip() for c in self.info.findall("desc/channels/channel")]
        return [each or self.text("type") for each in (own if len(own) == self.width else [""] * self.width)]


def index(path: Path, file: BinaryIO, most_values: float = MAX_VALUES) -> tuple[list[Stream], int]:
    """The streams, and where the last whole chunk ends."""
    if file.read(4) != b"XDF:":
        raise damaged(path, "it does not begin as XDF does")
    streams: dict[int, Stream] = {}
    at, size, values = 4, path.stat().st_size, 0
    written = _written(file, size)
    while at < size:
        file.seek(at)
        length = read_length(path, file) if at < written else size
        end = file.tell() + length
        if end > (written if end < size else size) or file.tell() == size:
            warn(f"The file is cut short or damaged at byte {at} of {size}. Reading what comes before.")
            break
        tag, stream_id = struct.unpack("<HI", file.read(6).ljust(6, b"\0"))
        if length < (6 if tag in (_STREAM_HEADER, _SAMPLES) else 2):
            raise damaged(path, f"the chunk at byte {at} is too short")
        if tag == _STREAM_HEADER:
            if length > _MAX_HEADER_BYTES:
                raise not_understood(path, f"a stream's header has {length:,} bytes, which is over the limit")
            streams[stream_id] = _stream(path, stream_id, file.read(length - 6))
        elif tag == _SAMPLES:
            count, stream = read_length(path, file), streams.get(stream_id)
            if stream is None or count * (1 + stream.width) > end - file.tell():
                raise damaged(path, f"the samples at byte {at} fit no stream")
            stream.chunks.extend((file.tell(), end - file.tell(), count))
            stream.count += count
            check_size(path, values := values + count * stream.width, most_values)
        at = end
    return [stream for stream in streams.values() if stream.count], at


@contextlib.contextmanager
def whole_chunks(path: Path) -> Iterator[Path]:
    """For `pyxdf`, which skips over damage or fails on it: the file, or a copy of it up to where it is cut short."""
    with path.open("rb") as file:
        _, end = index(path, file, math.inf)
    if end == path.stat().st_size:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        os.truncate(copy := shutil.copyfile(path, Path(folder, "whole.xdf")), end)
        yield copy


def _written(file: BinaryIO, size: int) -> int:
    """Where the zeros at the end begin. A power cut can leave them in place of what was last written."""
    while size:
        file.seek(first := max(size - _TAIL_BYTES, 0))
        if kept := len(file.read(size - first).rstrip(b"\0")):
            return first + kept
        size = first
    return 0


def read_length(path: Path, file: BinaryIO) -> int:
    width = file.read(1)
    if width not in (b"\1", b"\4", b"\x08"):
        raise damaged(path, f"byte {file.tell() - 1} does not begin a length")
    return int.from_bytes(file.read(width[0]), "little")


def _stream(path: Path, stream_id: int, xml: bytes) -> Stream:
    info = ElementTree.fromstring(xml.decode(errors="replace"))
    width = int(info.findtext("channel_count", "0"))
    if width < 1:
        raise damaged(path, f"a stream claims {width} channels")
    check_channels(path, width)
    return Stream(stream_id, info, width, float(info.findtext("nominal_srate", "0")))
