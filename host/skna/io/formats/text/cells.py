"""A table's columns, once its layout is known. pandas reads what it can, and the rest goes cell by cell."""

import io
import itertools
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skna.core import SknaError, warn
from skna.io.faults import check_size
from skna.io.formats.text import numbers
from skna.io.formats.text.layout import Layout, is_blank, split
from skna.io.formats.text.source import open_text

_BLOCK_CHARACTERS = 1 << 22
_EMPTY_CELLS = re.compile(r" *[,;|\t][,;|\t ]*")
Lines = list[tuple[int, str]]  # each with its number


def read_columns(path: Path, layout: Layout, exact: bool = False) -> list[NDArray[Any]]:
    """As float64 where the layout found numbers, and otherwise as text. `exact` keeps the last bit, and is slower."""
    columns: list[Any] = [array("d") if wanted else [] for wanted in layout.numeric]  # these grow without a copy
    blanks = _Blanks(layout)
    for first, text in _blocks(path, layout):
        count = text.count("\n")
        table = _at_once(text, count, layout, exact)
        if table is None or table.isna().all(axis=1).any() or not layout.numeric[0]:
            lines = blanks.without(first, text)
            if len(lines) < count:
                table = _at_once("".join(f"{line}\n" for _, line in lines), len(lines), layout, exact)
            if table is None:
                table = pd.DataFrame([_row(path, layout, *line) for line in lines])
        else:
            blanks.see_values()
        for index, column in enumerate(columns if len(table) else ()):
            if layout.numeric[index]:
                column.frombytes(table[index].to_numpy(np.float64).tobytes())
            else:
                column.extend(table[index].fillna(""))
        check_size(path, len(columns[0]) * len(columns))
    if blanks.first_inside:
        warn(
            f"Rows without values are skipped, the first at line {blanks.first_inside}. "
            "Check that no samples are missing."
        )
    return [np.array(column, object) if isinstance(column, list) else np.frombuffer(column) for column in columns]


def numbered_rows(path: Path, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line of data, with its number."""
    for first, text in _blocks(path, layout):
        for number, line in _Blanks(layout).without(first, text):
            yield number, _cells(path, layout, number, line)


class _Blanks:
    """Drops lines that hold no sample, and remembers the first that has samples after it."""

    def __init__(self, layout: Layout) -> None:
        # Several rows of empty cells above the first values are samples too, for all that one can tell.
        empty = len(list(itertools.takewhile(_EMPTY_CELLS.fullmatch, reversed(layout.preamble))))
        self.first_inside = len(layout.preamble) - empty + 1 if empty > 2 else 0
        self._first = 0

    def see_values(self) -> None:
        self.first_inside = self.first_inside or self._first

    def without(self, first: int, text: str) -> Lines:
        kept = []
        for number, line in enumerate(text[:-1].split("\n"), first):
            if not line[:1].isdigit() and is_blank(line):
                self._first = self._first or number
                continue
            if self._first:
                self.see_values()
            kept.append((number, line))
        return kept


def _blocks(path: Path, layout: Layout) -> Iterator[tuple[int, str]]:
    """Whole lines of data, with the number of the first."""
    with open_text(path) as file:
        for _ in layout.preamble:
            file.readline()
        number = len(layout.preamble) + 1
        while text := file.read(_BLOCK_CHARACTERS) + file.readline(_BLOCK_CHARACTERS):
            yield number, text if text.endswith("\n") else text + "\n"
            number += text.count("\n")


def _at_once(text: str, count: int, layout: Layout, exact: bool) -> pd.DataFrame | None:
    """None unless each of the `count` lines is a plain row."""
    width = len(layout.numeric)
    # A first row of empty cells fixes the width: pandas would take surplus cells for an index.
    content = layout.delimiter.join(['""'] * (width + 1)) + "\n" + text.replace("−", "-")
    try:
        table = pd.read_csv(
            io.BytesIO(content.encode()),
            sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
            header=None,
            dtype={index: np.float64 if wanted else object for index, wanted in enumerate([*layout.numeric, True])},
            decimal=layout.decimal,
            skipinitialspace=True,
            na_values=["NAN", "Nan"],
            float_precision="round_trip" if exact else None,
        )[1:]
    except ValueError:
        return None
    return table if len(table) == count and table[width].isna().all() else None


def _cells(path: Path, layout: Layout, number: int, line: str) -> list[str]:
    width, row = len(layout.numeric), split(line, layout.delimiter)
    if any(row[width:]):
        raise SknaError(f"Line {number} of {path} has {len(row)} values, and the others {width}. Correct or remove it.")
    return (row + [""] * width)[:width]


def _row(path: Path, layout: Layout, number: int, line: str) -> list[float | str]:
    row: list[float | str] = []
    for cell, wanted, unit in zip(_cells(path, layout, number, line), layout.numeric, layout.cell_units, strict=True):
        try:
            row.append(numbers.value(cell, layout.decimal, unit) if wanted else cell)
        except ValueError:
            what = f"a number in {unit}" if unit else "a number"
            raise SknaError(
                f"Line {number} of {path} has '{cell[:40]}' where {what} belongs. Correct or remove it."
            ) from None
    return row
