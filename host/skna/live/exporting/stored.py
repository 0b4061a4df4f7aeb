"""A recording of ours, read back from XDF a part at a time."""

import contextlib
import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from skna.core import Acquisition, Floats, SknaError
from skna.io import StreamRows, damaged, explained, open_xdf
from skna.live.streams import NEWEST_FORMAT


@dataclass(frozen=True)
class Part:
    """Some rows of a stream."""

    times_s: Floats
    values: Floats  # time, column
    labels: list[str]

    def column(self, name: str, number: int) -> Floats:
        return self.values[:, self.labels.index(f"{name}_{number}")]


@dataclass(frozen=True)
class Table:
    """A stream of numbers, which stays in its file."""

    rows: StreamRows
    labels: list[str]
    gains: list[int]  # 0 where it is not known

    def __len__(self) -> int:
        return self.rows.stream.count

    @property
    def numbers(self) -> list[int]:
        """Of its channels on the board."""
        return sorted({int(label.rpartition("_")[2]) for label in self.labels})

    def blocks(self) -> Iterator[Part]:
        return (Part(rows["time"], rows["values"], self.labels) for rows in self.rows.blocks())

    def part(self, first: int, end: int) -> Part:
        rows = self.rows.part(first, end)
        return Part(rows["time"], rows["values"], self.labels)

    def between(self, start_s: float, end_s: float) -> Part:
        return self.part(self.rows.place(start_s), self.rows.place(end_s))


@dataclass(frozen=True)
class Board:
    suffix: str  # "@2" for the second of several
    rate_hz: int
    tables: dict[str, Table]  # by the type of stream
    origin: Acquisition
    is_ads1299: bool

    def own(self, path: Path) -> Path:
        """The name of a file that holds only this board."""
        return path.with_stem(path.stem + self.suffix.replace("@", "_board"))


@dataclass(frozen=True)
class Stored:
    began: datetime.datetime | None
    boards: list[Board]
    markers: list[tuple[float, str]]  # in order of time
    beats: dict[str, Table]  # by source


@contextlib.contextmanager
def open_stored(path: Path) -> Iterator[Stored]:
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise SknaError(f"{path} is neither XDF nor a card log. Give a file from `skna record`, or from a card.")
    with open_xdf(path) as xdf:
        if not xdf.streams:
            raise damaged(path, "it has no samples")
        with explained(path):
            recording = _interpret(path, xdf.began, xdf.streams)
        yield recording


def _interpret(path: Path, began: datetime.datetime | None, streams: list[StreamRows]) -> Stored:
    boards: dict[str, Board] = {}
    markers: list[tuple[float, str]] = []
    beats = {}
    for rows in streams:
        _check_ours(path, rows)
        stream = rows.stream
        kind, name = stream.text("type"), stream.text("name")
        if kind == "Markers":
            markers += rows.texts()
            continue
        gains = [int(each.findtext("gain") or 0) for each in stream.info.iterfind("desc/channels/channel")]
        table = Table(rows, [label for label, _ in stream.channels()], gains)
        if kind == "Beats":
            beats[name] = table
        else:
            suffix, rate_hz = name.removeprefix(kind), int(stream.text("desc/acquisition/rate_hz"))
            simulated, source = (stream.text(f"desc/acquisition/{key}") for key in ("simulated", "input"))
            origin = Acquisition(simulated == "true", source)
            is_ads1299 = stream.text("desc/acquisition/converter") != "other"
            boards.setdefault(suffix, Board(suffix, rate_hz, {}, origin, is_ads1299)).tables[kind] = table
    if not boards:
        raise SknaError("The recording holds no samples. There is nothing to export.")
    return Stored(began, [boards[suffix] for suffix in sorted(boards)], sorted(markers), beats)


def _check_ours(path: Path, rows: StreamRows) -> None:
    version = rows.stream.text("desc/acquisition/format")
    if not version.isdecimal():
        raise SknaError(
            f"{path} has a stream, {rows.stream.text('name')}, that `skna record` did not make. "
            "Open it with skna.read, or with pyxdf."
        )
    if int(version) > NEWEST_FORMAT:
        raise SknaError(f"The recording has format {version}. Export it with a newer release.")
