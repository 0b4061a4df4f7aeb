"""CSV and other delimited text: a row for each sample, a column for each channel."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import SknaError, warn
from skna.io import timing
from skna.io.column import Column, Contents
from skna.io.formats.text.cells import read_columns
from skna.io.formats.text.table import text_table

_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}")


def read(path: Path, fs: float | None) -> Contents:
    table = text_table(path)
    if table.layout.doubt:
        raise SknaError(table.layout.doubt)
    cells = [_late_numbers(column, table.layout.decimal) for column in read_columns(path, table.layout)]
    columns = [Column(name, values, unit=unit) for (name, unit), values in zip(table.labels, cells, strict=True)]
    signals: list[Column] = []
    for column in timing.on_clock(path, columns, fs, table.stated.fs):
        if column.samples.dtype.kind == "f":
            signals.append(replace(column, unit=column.unit or table.stated.unit_of(column.samples)))
        elif any(column.samples) and not _DATE.fullmatch(column.samples[0]):
            warn(f"Column '{column.name or column.samples[0]}' is left out, because it holds text.")
    if not signals:
        raise SknaError(f"{path} has no column of plain numbers beside its times. Save them as in -1.25.")
    return Contents(signals)


def _late_numbers(cells: NDArray[Any], decimal: str) -> NDArray[Any]:
    """A column that has a gap where the layout was worked out has been read as text."""
    if cells.dtype.kind != "O" or not any(cells):
        return cells
    numbers = (cell.replace(decimal, ".") or "nan" for cell in cells)
    try:
        return np.fromiter(map(float, numbers), np.float64, len(cells))
    except ValueError:
        return cells
