"""LabChart's text export: blocks, each a header of `Key=` lines and then rows, with comments at their ends."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skna.core import Event, Floats, SknaError
from skna.io import blocks
from skna.io.column import Column, Contents
from skna.io.formats.text import rows

_KEY = re.compile(r'"?([A-Za-z]+)="?(?=[\t;,| ]|$)')
_INTERVAL = re.compile(r"([\d.]+(?:e[-+]?\d+)?)\s*(s|ms|[uµμ]s|min)", re.IGNORECASE)
_SECONDS = {"s": 1, "ms": 1e-3, "min": 60}
_COMMENT = re.compile(r"#(?:\*|\d+) ?")  # for all channels, or for the one with this number
_REMEDY = "Export it from LabChart again, with the block header."


class _Block:
    def __init__(self, path: Path, header: dict[str, list[str]], first_row: list[str]) -> None:
        self._path = path
        self._header = header
        self._names = _trimmed(header.get("ChannelTitle", []))
        interval = _INTERVAL.fullmatch(header["Interval"][0].replace(",", "."))
        if not (interval and self._names):
            raise SknaError(f"{path} lacks a valid Interval= or ChannelTitle= line. {_REMEDY}")
        self.fs = 1 / (float(interval[1]) * _SECONDS.get(interval[2].lower(), 1e-6))
        if abs(self.fs - round(self.fs)) < 1e-5 * self.fs:  # the interval is printed to a few digits
            self.fs = float(round(self.fs))
        # Before the channels there may be a time, a date, or both. Only a time in seconds is kept.
        leading = max(len(_trimmed(first_row)) - len(self._names), 0)
        self._timed = leading > 0 and all(re.fullmatch(r"[-+−\d.,eE ]+", cell) for cell in first_row[:leading])
        self._skipped = leading - self._timed
        self.table = rows.Table(path, len(self._names) + self._timed)
        self.comments: list[tuple[int, str]] = []

    def add(self, number: int, row: list[str], comments: list[str]) -> None:
        self.comments += [(len(self.table), text) for text in comments]
        self.table.add(number, row[self._skipped :])

    def columns(self) -> list[Column]:
        table = self.table.columns()
        start_s = self._start_s(table[0]) if self._timed else 0.0
        return [
            Column(name, samples, self.fs, self._unit(index), start_s)
            for index, (name, samples) in enumerate(zip(self._names, table[int(self._timed) :], strict=True))
        ]

    def _start_s(self, times: Floats) -> float:
        wrong = ~(abs(times - times[0] - np.arange(len(times)) / self.fs) < 0.75 / self.fs + 1e-6 * abs(times))
        if wrong.any():
            raise SknaError(
                f"In {self._path}, the time {times[np.argmax(wrong)]:g} does not fit a block that starts at "
                f"{times[0]:g} with an interval of {1 / self.fs:g} s. {_REMEDY}"
            )
        return float(times[0])

    def _unit(self, index: int) -> str:
        """A converted channel is in its UnitName, even an empty one: its Range is then that of the amplifier."""
        converted, ranges = self._header.get("UnitName"), self._header.get("Range", [])
        if converted and converted[index : index + 1] != ["*"]:
            return "".join(converted[index : index + 1])
        return "".join(ranges[index : index + 1]).partition(" ")[2].strip()


def read(path: Path, fs: float | None) -> Contents:
    found = list(_blocks(path))
    parts = [block.columns() for block in found]
    if len(set(map(len, parts))) > 1:
        raise SknaError(f"The blocks of {path} have different channels. Export each by itself.")
    columns = [blocks.join(path, channel) for channel in zip(*parts, strict=True)]
    events = [
        Event(columns[0].start_s + (first + row) / block.fs, text)
        for block, first in zip(found, (0, *columns[0].breaks) if found else (), strict=True)
        for row, text in block.comments
    ]
    return Contents(columns, events)


def _blocks(path: Path) -> Iterator[_Block]:
    header: dict[str, list[str]] = {}
    block, delimiter = None, "\t"
    for number, line in rows.lines(path):
        key = _KEY.match(line)
        if key and key[1] == "Interval":
            header, block, delimiter = {}, None, line[key.end() : key.end() + 1] or "\t"
        if key and not block:
            header[key[1]] = [" ".join(cell.split()) for cell in rows.cells(line, delimiter)[1:]]
        elif "Interval" in header:
            row, comments = rows.cells(line, delimiter), []
            if "#" in line and (at := next((i for i, cell in enumerate(row) if _COMMENT.match(cell.lstrip())), 0)):
                text = delimiter.join(_trimmed(row[at:]))
                row, comments = row[:at], [part.strip() for part in re.split(rf"(?:^|\s){_COMMENT.pattern}", text)[1:]]
            if not block:
                block = _Block(path, header, row)
                yield block
            block.add(number, row, comments)


def _trimmed(row: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet adds at the end."""
    return row[: max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)]
