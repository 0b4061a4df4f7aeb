"""The OpenBCI GUI's text: `%` comments, then a counter, channels in µV, and auxiliary columns."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, Event, Floats, SknaError, warn
from skna.io import gaps
from skna.io.column import OUR_CONVERTER, Column, Contents
from skna.io.formats.text import preamble, rows

_COUNTER = 256  # a Cyton's; other boards count in other ways
_DONGLE_HZ = 250
_CHANNELS = (16, 8, 4)


def read(path: Path, fs: float | None) -> Contents:
    comments: list[str] = []
    names: list[str] = []
    table, delimiter, width, named = None, ",", 0, False
    for number, line in rows.lines(path):
        if line.lstrip('"').startswith("%"):
            comments.append(line)
        elif table is not None:
            row = _cells(line, delimiter)
            table.add(number, row[:width] if len(row) <= len(names) or "Sample Index" not in names else row[:-1])
        elif comments:
            delimiter = ", " if re.match(r"\d+, -?\d+,\d+, ", line) else rows.delimiter_of(line)
            row = [" ".join(cell.split()) for cell in _cells(line, delimiter)]
            named = row[0] == "Sample Index"
            names = row if named else _old_names(path, comments, row)
            width = next((index for index, name in enumerate(names) if not name or "Formatted" in name), len(names))
            table = rows.Table(path, width)
            if not named:
                table.add(number, row[:width])
    if table is None:
        return Contents([])
    values = dict(zip(names, table.columns(), strict=False))
    cyton = any("Cyton" in line for line in comments) or sum(name.startswith("EXG") for name in names) in (8, 16)
    if cyton and len(strays := _strays(values[names[0]])):
        warn(f"{len(strays)} garbled packet(s) are left out, the first at data row {strays[0] + 1}.")
        values = {name: np.delete(samples, strays) for name, samples in values.items()}
    rate = preamble.parse(comments).fs
    converter = cyton_converter(fs or rate) if cyton else ""
    columns = [Column(name, values[name], rate, MICROVOLTS, converter=converter) for name in _starting(values, "EXG")]
    columns += [Column(name, values[name], rate, "g", auxiliary=not named) for name in _starting(values, "Accel")]
    places = _places(path, values[names[0]], values.get("Timestamp"), rate or fs, cyton)
    markers = np.nan_to_num(values.get("Marker Channel", np.zeros(0)))
    events = [Event(float(places[at] / (rate or fs or 1)), f"{markers[at]:g}") for at in np.flatnonzero(markers)]
    return Contents(gaps.spread(path, columns, places), triggers=events)


def cyton_converter(fs: float | None) -> str:
    """A Cyton's samples have the droop of our converter; but for the dongle's slow ones, which may be means of two."""
    return OUR_CONVERTER if fs and fs > _DONGLE_HZ else ""


def _starting(names: Iterable[str], word: str) -> list[str]:
    return [name for name in names if name.split()[0] == word]


def _old_names(path: Path, comments: list[str], row: list[str]) -> list[str]:
    """Before version 5 the columns have no names, and before 2017 their number is not stated."""
    stated = re.search(r"Number of channels\s*=\s*(\d+)", "\n".join(comments))
    # Between the counter and a time of day are the channels of a Ganglion, a Cyton or a Daisy, and a few others.
    values = len(list(itertools.takewhile(lambda cell: cell and ":" not in cell, row[1:])))
    count = int(stated[1]) if stated else next((count for count in _CHANNELS if count <= values), values)
    if not 0 < count <= values:
        raise SknaError(f"The first row of {path} has too few values for its channels. Correct or remove it.")
    axes = 3 if values >= count + 3 and any("Accel Data (in G)" in line for line in comments) else 0
    return ["index", *(f"EXG Channel {n}" for n in range(count)), *(f"Accel Channel {n}" for n in range(axes))]


def _cells(line: str, delimiter: str) -> list[str]:
    """Early versions wrote decimal commas in some countries, with a space after each dividing comma."""
    return line.split(", ") if delimiter == ", " else rows.cells(line, delimiter)


def _strays(counter: Floats) -> gaps.Rows:
    """Rows whose number fits neither neighbour, while those fit each other. Each would pass for a whole lost turn."""
    steps = np.diff(np.nan_to_num(counter, posinf=0, neginf=0)) % _COUNTER
    across = steps[:-1] + steps[1:] - _COUNTER
    return np.flatnonzero((across == 1) | (across == 2)) + 1


def _places(path: Path, counter: Floats, stamps: Floats | None, fs: float | None, cyton: bool) -> gaps.Rows:
    steps, turn = np.ones(len(counter) - 1, np.int64), 0
    if cyton and len(steps):
        steps = gaps.counter_steps(path, counter, _COUNTER)
        stride = 2 if np.median(steps) == 2 else 1  # with a Daisy, two packets make a row
        steps, turn = np.maximum(steps // stride, 1), _COUNTER // stride
    if stamps is None or not fs or not np.all(stamps > 1e8):
        return gaps.rows_of(steps)
    times_s = stamps / 1000 if stamps[0] > 1e11 else stamps  # since 1970, in ms or in s
    if turn:
        # The computer's stamps are too rough to count samples, but they tell how often the counter turned in a gap.
        turns = np.maximum(np.round((np.diff(times_s) * fs - steps) / turn), 0).astype(np.int64)
        steps += np.where(steps > 1, turns * turn, 0)
    span_s, counted_s = times_s[-1] - times_s[0], steps.sum() / fs
    if abs(span_s - counted_s) > 0.75 + 0.005 * span_s:
        warn(
            f"The time stamps span {span_s:.1f} s, but the samples {counted_s:.1f} s. "
            "The stream paused, or samples were lost unnoticed: do not rely on times."
        )
    return gaps.rows_of(steps)
