"""Lines and numbers of the text that recorders write, also after an editor or a spreadsheet has saved it again."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from skna.core import Floats, SknaError, warn
from skna.io.faults import check_size
from skna.io.formats.text.layout import split
from skna.io.formats.text.numbers import MISSING
from skna.io.formats.text.source import open_text

_MAX_BYTES = 2_000_000_000
_LONGEST_LINE = 1 << 24


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is not empty, with its number."""
    characters = 0
    with open_text(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if (characters := characters + len(line)) > _MAX_BYTES:
                raise SknaError(f"{path} is too large: the limit for this format is 2 GB. Export a shorter part.")
            # A card's unwritten space is zeros, and Ctrl-Z is the end of a DOS file.
            if line.strip('\n\t ,;|"\0\x1a'):
                yield number, line.strip("\n \0\x1a\ufeff")


def delimiter_of(line: str) -> str:
    bare = re.sub('"[^"]*"', "", line)
    return next((mark for mark in "\t;|," if mark in bare), " ")


def cells(line: str, delimiter: str) -> list[str]:
    return split(line, delimiter) if '"' in line or delimiter == " " else line.split(delimiter)


class Table:
    """Rows of numbers. Only the last may be short, as when a recorder is stopped in mid-line."""

    def __init__(self, path: Path, width: int) -> None:
        self._path, self._width = path, width
        self._values = array("d")
        self._short = ""

    def __len__(self) -> int:
        return len(self._values) // self._width

    def add(self, number: int, row: Sequence[str]) -> None:
        if self._short:
            raise SknaError(f"{self._short} Correct or remove it.")
        if len(row) != self._width:
            fault = f"Line {number} of {self._path} has {len(row)} values, and should have {self._width}."
            if len(row) < self._width:
                self._short = fault
                return
            if any(cell.strip() for cell in row[self._width :]):
                raise SknaError(f"{fault} Correct or remove it.")
            row = row[: self._width]
        try:
            values = list(map(float, row))
        except ValueError:
            values = [self._number(number, cell) for cell in row]
        self._values.fromlist(values)

    def columns(self) -> Floats:
        if not self._values:
            raise SknaError(f"{self._path} is empty: it has no whole row of samples. Check that it was saved in full.")
        if self._short:
            warn(f"{self._short} It is the last, and is left out.")
        check_size(self._path, len(self._values))
        return np.frombuffer(self._values).reshape(-1, self._width).T

    def _number(self, number: int, cell: str) -> float:
        # No recorder writes thousands separators, so a lone comma is a decimal mark.
        try:
            return math.nan if cell.strip().lower() in MISSING else float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            raise SknaError(
                f"Line {number} of {self._path} has '{cell[:40]}' where a number belongs. Correct or remove it."
            ) from None
