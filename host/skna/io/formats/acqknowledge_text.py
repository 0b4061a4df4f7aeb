"""AcqKnowledge's text export. Its header has the interval, a name and a unit for each channel, and a row of counts.

example.acq
1 msec/sample
2 channels
ECG
mV
Belt
Volts
min   CH1     CH2
      10000   10000
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.core import Floats, SknaError, warn
from skna.io.column import Column, Contents
from skna.io.formats.text import numbers, rows
from skna.io.formats.text.cells import read_columns
from skna.io.formats.text.layout import find_layout, head_lines, is_blank, split
from skna.io.units import seconds_per

_INTERVAL = re.compile(r"(\d[\d.,eE+-]*) *(\w*sec)/sample")
_PADDING = ' \t,;"\ufeff'  # what a spreadsheet adds to a line of the header
_REMEDY = "Export it from AcqKnowledge again, or use the .acq file."


def read(path: Path, fs: float | None) -> Contents:
    lines = head_lines(path)
    rate, labels, end = _header(path, [line.strip(_PADDING) for line in lines])
    counts, end = _counts(path, lines, end, len(labels))
    layout = find_layout(path, [""] * end + lines[end:])
    if len(layout.preamble) > end:
        raise SknaError(f"Line {end + 1} of {path} is not a row of numbers. Correct or remove it.")
    # AcqKnowledge writes no thousands separators, so the layout's doubts do not apply.
    table = read_columns(path, layout)
    while len(table) > len(labels) and _is_empty(table[-1]):
        table.pop()
    times, table = table[: -len(labels)], table[-len(labels) :]
    if len(times) > 1 or len(table) < len(labels) or any(values.dtype.kind != "f" for values in table):
        raise SknaError(f"The rows of {path} do not hold the {len(labels)} channels of its header. {_REMEDY}")
    start_s = _start_s(times[0], rate) if times and times[0].dtype.kind == "f" else 0.0
    columns = [Column(name, values, rate, unit, start_s) for (name, unit), values in zip(labels, table, strict=True)]
    if not counts:
        return Contents(columns)
    if abs(max(counts) - len(table[0])) > 1:
        warn(f"The header counts {max(counts)} samples, but the file holds {len(table[0])}. Check that it is whole.")
    return Contents([_at_own_rate(column, max(counts) / max(n, 1)) for column, n in zip(columns, counts, strict=True)])


def _header(path: Path, lines: list[str]) -> tuple[float, list[tuple[str, str]], int]:
    """The rate, each channel's name and unit, and the number of lines that those take."""
    at, interval = next((index, match) for index, line in enumerate(lines) if (match := _INTERVAL.match(line)))
    first = next(index for index in range(at + 1, len(lines)) if lines[index]) + 1
    end = first + 2 * int(lines[first - 1].split()[0])
    period_s = float(interval[1].replace(",", ".")) * (seconds_per(interval[2]) or 0)
    if not period_s or not first < end < len(lines):
        raise SknaError(f"The header of {path} lacks its interval or its channels. {_REMEDY}")
    rate = 1 / period_s
    is_whole = abs(rate - round(rate)) < 1e-5 * rate  # the interval is printed to six digits
    labels = list(zip(lines[first:end:2], lines[first + 1 : end : 2], strict=True))
    return float(round(rate)) if is_whole else rate, labels, end


def _counts(path: Path, lines: list[str], at: int, channels: int) -> tuple[list[int], int]:
    """The samples of each channel, from under the row of CH1, CH2 and so on; and where the data start."""
    filled = [index for index in range(at, len(lines)) if not is_blank(lines[index])]
    numbered = len(re.findall(r"CH ?\d+", lines[filled[0]], re.IGNORECASE)) if len(filled) > 2 else 0
    if not numbered:
        return [], filled[0] if filled else at
    if numbered != channels:
        raise SknaError(f"The header of {path} names {channels} channels, and its table has {numbered}. {_REMEDY}")
    row = split(lines[filled[1]], rows.delimiter_of(lines[filled[0]]))
    counts = [_count(cell) for cell in row if cell]
    if len(counts) == channels and min(counts) > 1:
        return counts, filled[2]
    return [], filled[1] if row[0] else filled[2]  # only the counts have no time before them


def _count(cell: str) -> int:
    """0 if it is none. A spreadsheet may have given it decimals, an exponent or thousands marks."""
    text = cell.removesuffix(" samples")
    try:
        number = numbers.value(text, "," if re.search(r",\d*[eE]|,0{1,2}$", text) else ".")
    except ValueError:
        return 0
    return int(number) if number.is_integer() else 0


def _is_empty(values: Floats) -> bool:
    return not any(values) if values.dtype.kind == "O" else bool(np.isnan(values).all())


def _start_s(times: Floats, rate: float) -> float:
    """Times have six digits, which are too few to show the rate of a long file. They still show their own unit."""
    span, span_s = times[-1] - times[0], (len(times) - 1) / rate
    for unit_s in (1e-6, 1e-3, 1, 60, 3600):
        if abs(span * unit_s - span_s) <= 1 / rate + 2e-5 * abs(times[-1]) * unit_s:
            return float(times[0] * unit_s)
    warn("The time column does not fit the header's interval, which is used. Check that no rows are missing.")
    return 0.0


def _at_own_rate(column: Column, ratio: float) -> Column:
    """A channel that was sampled at a half, a quarter and so on of the rate is filled up to as many rows."""
    divider, samples = 2 ** round(np.log2(ratio)), column.samples
    if divider == 1 or not column.fs:
        return column
    rest = samples[round(len(samples) / ratio) + 1 :]
    if abs(ratio / divider - 1) > 0.02 or _is_empty(rest):
        warn(f"Channel '{column.name}' has fewer samples than the others. If it had a lower rate, use the .acq file.")
        return column
    return replace(column, samples=samples[::divider].copy(), fs=column.fs / divider, rate_from="its count of samples")
