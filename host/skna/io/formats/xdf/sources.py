"""The time stamps and values of an XDF file's streams, in blocks."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from skna.core import Floats
from skna.io.faults import check_size, damaged
from skna.io.formats.xdf.chunks import Stream
from skna.io.formats.xdf.rows import StreamRows
from skna.io.logged import complaints

_MAX_FOREIGN_VALUES = 100_000_000  # pyxdf reads sample by sample, and holds everything twice


class Own:
    """Our rows are all of one size and on one clock, so a long recording can be read in blocks."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file

    def times(self, stream: Stream) -> Iterator[Floats]:
        return (rows["time"] for rows in self._rows(stream).blocks())

    def values(self, stream: Stream) -> Iterator[NDArray[Any]]:
        return (rows["values"] for rows in self._rows(stream).blocks())

    def events(self, stream: Stream) -> Iterator[tuple[float, list[Any]]]:
        return ((time_s, [text]) for time_s, text in self._rows(stream).texts())

    def _rows(self, stream: Stream) -> StreamRows:
        return StreamRows(self._path, self._file, stream)


class Foreign:
    """Through `pyxdf`, which brings the clocks of several computers together."""

    def __init__(self, path: Path, streams: list[Stream], end: int) -> None:
        import pyxdf

        check_size(path, sum(stream.count * (stream.width + 1) for stream in streams), _MAX_FOREIGN_VALUES)
        with complaints("pyxdf.pyxdf") as errors, path.open("rb") as file:
            whole = file if end == path.stat().st_size else io.BytesIO(file.read(end))
            loaded, _ = pyxdf.load_xdf(whole, dejitter_timestamps=False)  # its dejittering smooths gaps over
        self._streams = {stream["info"]["stream_id"]: stream for stream in loaded}
        if errors or any(len(next(self.times(stream))) != stream.count for stream in streams):
            raise damaged(path, errors[0] if errors else "some of its samples cannot be read")

    def times(self, stream: Stream) -> Iterator[Floats]:
        yield self._streams[stream.id]["time_stamps"]

    def values(self, stream: Stream) -> Iterator[NDArray[Any]]:
        yield self._streams[stream.id]["time_series"]

    def events(self, stream: Stream) -> Iterator[tuple[float, list[Any]]]:
        return zip(next(self.times(stream)), self._streams[stream.id]["time_series"], strict=True)


Source = Own | Foreign
