"""CSV and other delimited text: a row for each sample, a column for each channel."""

import io
import itertools
import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skna.core import SknaError, warn
from skna.io import timing
from skna.io.column import Column, Contents, microvolts_per
from skna.io.faults import check_size
from skna.io.formats.text import preamble
from skna.io.formats.text.layout import MISSING, Layout, find_layout, is_blank, split

_CHUNK_LINES = 100_000
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
# A bare "V" is left alone, since leads have that name.
_SUFFIXED_UNIT = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)(mv|[uµμ]v|s|sec|ms|us)", re.IGNORECASE)
_EMPTY_CELLS = re.compile(r" *[,;|\t][,;|\t ]*")
_OTHER_UNITS = re.compile(r"[mµμun]?(s|g)|sec(ond)?s?|min|%|bpm|hz|mmhg|counts|a\.?u\.?|adu|°c|k?ohm", re.IGNORECASE)


def read(path: Path, fs: float | None) -> Contents:
    layout = find_layout(path)
    check_size(path, path.stat().st_size / layout.line_bytes * len(layout.numeric))
    stated = preamble.parse(layout.preamble)
    labels = _labels(layout)
    if len(stated.labels) == len(labels):
        labels = list(map(_label, stated.labels))
    cells = [_late_numbers(column, layout) for column in _read_cells(path, layout)]
    columns = [Column(name, values, unit=unit) for (name, unit), values in zip(labels, cells, strict=True)]
    signals: list[Column] = []
    for column in timing.on_clock(path, columns, fs, stated.fs):
        if column.samples.dtype.kind == "f":
            unit = column.unit or stated.unit_of(column.samples)
            signals.append(replace(column, name=column.name or f"ch{len(signals)}", unit=unit))
        elif any(column.samples):
            warn(f"Column '{column.name}' is left out, because it holds text.")
    if not signals:
        raise SknaError(f"{path} has no column of plain numbers beside its times. Save them as in -1.25.")
    return Contents(signals)


def _labels(layout: Layout) -> list[tuple[str, str]]:
    """Each column's name and unit."""
    if not layout.headings:
        return [("", "")] * len(layout.numeric)
    units = [cell.strip("()[]'-") for cell in layout.headings[-1]]
    expected = len(layout.headings) > 1 or any(map(microvolts_per, units))
    if expected and all(not unit or _is_unit(unit) or ":" in unit for unit in units):
        names = layout.headings[-2] if len(layout.headings) > 1 else [""] * len(units)
        labels = map(_label, names)
        return [(name, unit or own) for (name, own), unit in zip(labels, units, strict=True)]
    return list(map(_label, layout.headings[-1]))


def _label(heading: str) -> tuple[str, str]:
    match = _BRACKETED_UNIT.fullmatch(heading) or _SUFFIXED_UNIT.fullmatch(heading)
    return (match[1], match[2]) if match and _is_unit(match[2]) else (heading.strip("'"), "")


def _is_unit(text: str) -> bool:
    return bool(microvolts_per(text) or _OTHER_UNITS.fullmatch(text))


def _data_lines(path: Path, layout: Layout) -> Iterator[tuple[int, str]]:
    """The rows of data with their line numbers."""
    # Several rows of empty cells above the first values are samples too, for all that one can tell.
    empty = len(list(itertools.takewhile(_EMPTY_CELLS.fullmatch, reversed(layout.preamble))))
    blank, first_inside = 0, layout.first_line - empty + 1 if empty > 2 else 0
    with path.open(encoding=layout.encoding, errors="replace") as file:
        for number, line in itertools.islice(enumerate(file, 1), layout.first_line, None):
            if line[0] not in "-0123456789" and is_blank(line):
                blank = blank or number
                continue
            first_inside, blank = first_inside or blank, 0
            yield number, line
    if first_inside:
        warn(f"Rows without values are skipped, the first at line {first_inside}. Check that no samples are missing.")


def _read_cells(path: Path, layout: Layout) -> list[Any]:
    """Each column: as float64 where the layout found numbers, and otherwise as text."""
    width = len(layout.numeric)
    columns: list[Any] = [array("d") if wanted else [] for wanted in layout.numeric]  # these grow without a copy
    lines = _data_lines(path, layout)
    while chunk := list(itertools.islice(lines, _CHUNK_LINES)):
        text = "".join(line for _, line in chunk).replace("−", "-").replace("\xa0", " ")
        try:
            # The first row, of empty cells, fixes the width: pandas would take surplus cells for an index.
            table = pd.read_csv(
                io.StringIO(layout.delimiter.join(['""'] * (width + 1)) + "\n" + text),
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                header=None,
                dtype={i: np.float64 if wanted else object for i, wanted in enumerate(layout.numeric)},
                decimal=layout.decimal,
                thousands=_thousands(text, layout),
                skipinitialspace=True,
                na_values=["NAN", "Nan"],
            )[1:]
        except ValueError as error:
            raise SknaError(_name_bad_line(path, layout, chunk) or f"Cannot read {path}: {error}") from error
        if len(table) != len(chunk) or table[width].notna().any():
            raise SknaError(_name_bad_line(path, layout, chunk) or f"{path} has an unclosed quote. Correct it.")
        for i, column in enumerate(columns):
            if layout.numeric[i]:
                column.frombytes(table[i].to_numpy().tobytes())
            else:
                column.extend(table[i].fillna(""))
        check_size(path, len(columns[0]) * width)
    return [np.array(column, object) if isinstance(column, list) else np.frombuffer(column) for column in columns]


def _late_numbers(cells: Any, layout: Layout) -> Any:
    """A column that has a gap where the layout was worked out has been read as text."""
    if cells.dtype.kind != "O" or not any(cells):
        return cells
    numbers = (cell.replace(layout.decimal, ".") or "nan" for cell in cells)
    try:
        return np.fromiter(map(float, numbers), np.float64, len(cells))
    except ValueError:
        return cells


def _thousands(text: str, layout: Layout) -> str | None:
    """The thousands separator, if every one in `text` stands in a well-formed number."""
    mark = "." if layout.decimal == "," else ","
    if mark == layout.delimiter:
        pattern = r'"-?\d{1,3}(,\d{3})+\.\d+"'
        return mark if re.search(pattern, text) and not re.search(r'"-?\d*,', re.sub(pattern, "", text)) else None
    if mark not in text:
        return None
    rest = re.sub(rf"(?<![\d.,])[1-9]\d{{0,2}}(\{mark}\d{{3}})+(?![\d\{mark}])", "", text)
    return None if mark in rest else mark


def _name_bad_line(path: Path, layout: Layout, chunk: list[tuple[int, str]]) -> str | None:
    width = len(layout.numeric)
    for number, line in chunk:
        row = split(line.rstrip("\n"), layout.delimiter)
        if any(row[width:]) or len(row) > width + 1:
            return f"Line {number} of {path} has {len(row)} values, and the others {width}. Correct or remove it."
        for cell, wanted in zip(row, layout.numeric, strict=False):
            point = re.escape(layout.decimal)
            if (
                wanted
                and cell.lower() not in MISSING
                and not re.fullmatch(rf"[-+−]?(\d+{point}?\d*|{point}\d+)([eE][-+]?\d+)?", cell)
            ):
                return f"Line {number} of {path} has '{cell[:40]}' where a number belongs. Correct or remove it."
    return None
