"""A list of beats or intervals, as phone apps, pandas and spreadsheets write it."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats, SknaError, warn
from skna.io import clocks
from skna.io.choose import TEXT, by_content
from skna.io.faults import check_size, explained
from skna.io.formats.beats import placing
from skna.io.formats.beats.columns import Listed, likely_unit_s, suit_a_heart
from skna.io.formats.beats.finding import are_sample_numbers, find_column, paces
from skna.io.formats.bids.names import tables_of
from skna.io.formats.text import numbers
from skna.io.formats.text.source import PACKED_SUFFIXES, head_of, plain_suffix
from skna.io.formats.text.table import TextTable, text_table
from skna.io.units import seconds_per

_SUFFIXES = (*TEXT.suffixes, ".rr", ".ibi")
_HEAD_ROWS = 10_000  # by which a table is judged
_MOST_CELLS = 10_000_000  # weeks of beats
_RACING_MS = 400
_FAR = 4  # times the usual interval
_LARGEST = 1e19  # beyond any date in ns
_WHOSE = re.compile(r"source|channel|device|(subject|participant)(_?id)?|id", re.IGNORECASE)
_UNIX_S = 1e8  # a later time is a date
Rows = list[tuple[int, list[str]]]  # each with its line's number


@dataclass(frozen=True, eq=False)
class BeatList:
    times_s: Floats
    gaps_s: tuple[float, ...]  # a time in each gap
    held: str  # such as "intervals in ms"
    origin: str  # of that unit: "stated", "given" or "inferred"


def read_beat_list(path: Path, fs: float | None, unit: str | None) -> BeatList | None:
    """None if it is no such list. `fs` says that it holds sample numbers; `unit` may be "ms" or "s"."""
    is_text = plain_suffix(path) in _SUFFIXES or path.suffix.lower() in PACKED_SUFFIXES
    with explained(path):
        if not is_text or not path.is_file() or tables_of(path) or by_content(head_of(path)):
            return None
        if fs and unit:
            raise SknaError(f"{path} holds sample numbers or {unit}, not both. Give either its rate or its unit.")
        table = text_table(path)
        place = find_column(table, _parse(table, list(itertools.islice(table.rows(), _HEAD_ROWS))), fs, unit)
        if place is None:
            return None
        rows = list(itertools.islice(table.rows(), _MOST_CELLS // len(table.labels) + 1))
        check_size(path, len(rows) * len(table.labels), _MOST_CELLS)
        _check_one_heart(table, rows)
        return _Reader(table, rows, place).read(fs, unit)


def _parse(table: TextTable, rows: Rows) -> list[Listed]:
    columns = []
    for place, (name, unit) in enumerate(table.labels):
        cells = np.array([row[place] for _, row in rows], object)
        if clocks.holds_times(cells[:100]):
            columns.append(Listed(name, "s", clocks.seconds_of(cells), of_day=True))
        else:
            values = np.array([_number(table, place, cell) for cell in cells])
            columns.append(Listed(name, unit, values))
    return columns


def _number(table: TextTable, place: int, cell: str) -> float:
    try:
        value = numbers.value(cell, table.layout.decimal, table.layout.cell_units[place])
    except ValueError:
        return math.nan
    return value if abs(value) < _LARGEST else math.nan


def _check_one_heart(table: TextTable, rows: Rows) -> None:
    for place, (name, _) in enumerate(table.labels):
        if _WHOSE.fullmatch(name) and 1 < len({row[place] for _, row in rows}) < len(rows):
            raise SknaError(f"{table.path} holds the beats of more than one '{name}'. Keep the rows of one.")


class _Reader:
    def __init__(self, table: TextTable, rows: Rows, place: int) -> None:
        self._path, self._columns = table.path, _parse(table, rows)
        self._column = self._columns[place]
        self._lines, self._cells = [number for number, _ in rows], [row[place] for _, row in rows]

    def read(self, fs: float | None, unit: str | None) -> BeatList:
        column = self._column
        if len(column.known) < 3:
            raise SknaError(f"{self._path} has under 3 values. Give a list with a row for each beat.")
        size_s, held, origin = self._unit(fs, unit)
        if column.rises:
            self._refuse(~np.isfinite(column.values))
            times_s = column.values * size_s
            return BeatList(times_s - times_s[0] if times_s[0] > _UNIX_S else times_s, (), held, origin)
        return BeatList(*self._place(column.values * size_s), held, origin)

    def _unit(self, fs: float | None, unit: str | None) -> tuple[float, str, str]:
        """Its size in s, what the column holds, and how that is known."""
        column, path = self._column, self._path
        steps = np.diff(column.known) if column.rises else column.known[column.known > 0]
        if fs:
            return 1 / fs, f"sample numbers at {fs:g} Hz", "given"
        size_s = seconds_per(unit or "") or column.stated_s or likely_unit_s(steps)
        name = unit or column.unit or ("ms" if size_s == 1e-3 else "s")
        held = f"{'times of beats' if column.rises else 'RR intervals'} in {name}"
        if size_s == 1e-3 and all(re.fullmatch(r"[12][.,]\d{3}\D*", cell) for cell in self._cells):
            size_s = 1  # every one is over a second, and its thousands mark was taken for a decimal one
        # As ms, sample numbers at 250 or 360 Hz would pass for a racing heart.
        may_be_ms = _RACING_MS <= np.median(steps) <= 2500 and not re.search("sample|index|peak", column.words)
        if column.rises and not unit and are_sample_numbers(column) and not may_be_ms:
            raise SknaError(
                f"{path} seems to hold the sample numbers of beats. Give their rate with --fs HZ alone; "
                "or --unit ms if they are times."
            )
        if not suit_a_heart(steps * size_s):
            raise SknaError(f"In {name}, the values of {path} are no heart's intervals or times. Give --unit ms or s.")
        if unit and column.stated_s not in (None, seconds_per(unit)):
            warn(f"The file gives another unit for '{column.name}'. Using {unit}, as asked.")
        if not unit and not column.stated_s:
            warn(
                f"{path.name} is read as {held}: --unit {name} confirms it. For a signal or sample numbers, give --fs."
            )
        return size_s, held, "given" if unit else "stated" if column.stated_s else "inferred"

    def _place(self, values_s: Floats) -> tuple[Floats, tuple[float, ...]]:
        there = values_s > 0
        rr_s = values_s[there]
        clock = self._clock(rr_s, there)
        # The first beat has no interval before it. With a clock, any other that is missing is a gap.
        excused = np.array([cell.lower() in numbers.MISSING for cell in self._cells]) | (values_s == 0)
        if not clock:
            excused = values_s == 0
            excused[0] |= not self._cells[0]
        self._refuse(~there & ~excused)
        lines = np.array(self._lines)[there]
        self._check_ends(rr_s, lines)
        if not clock:
            if len(skips := lines[:-1][np.diff(lines) > 1]):
                warn(
                    f"{self._path.name} is blank or 0 after line {skips[0]}. If a beat is missing, later times are off."
                )
            return placing.beats_s(rr_s, np.zeros(len(rr_s)))
        before_s = placing.with_empty_rows(clock, rr_s, placing.pauses_s(clock, rr_s), there)
        self._check_span(clock, rr_s, before_s)
        times_s, gaps_s = placing.beats_s(rr_s, before_s)
        first_s = placing.start_s(clock, rr_s)
        return first_s + times_s, tuple(first_s + gap_s for gap_s in gaps_s)

    def _clock(self, rr_s: Floats, there: NDArray[np.bool_]) -> placing.Fit | None:
        timed = [each for each in self._columns if each.is_clock or (each.rises and not each.counts_rows)]
        for each in timed:
            if each.is_clock and len(each.known) and not np.isfinite(each.values[there]).all():
                line = np.array(self._lines)[there][np.argmin(np.isfinite(each.values[there]))]
                raise SknaError(f"Line {line} of {self._path} has an interval, but no time. Correct or remove it.")
        fits = [fit for each in timed if (fit := placing.fit(each, rr_s, each.values[there]))]
        fits = [fit for fit in fits if fit.clock.is_clock or fit.is_exact or paces(fit.clock, self._column)]
        return placing.best(fits) if fits else None

    def _check_ends(self, rr_s: Floats, lines: NDArray[np.int64]) -> None:
        for end in (0, -1):
            if rr_s[end] > _FAR * np.median(rr_s):
                warn(
                    f"Line {lines[end]} of {self._path.name} has an interval of {rr_s[end]:.4g} s, far outside the "
                    "rest. If it is a count or a total, remove it."
                )

    def _check_span(self, clock: placing.Fit, rr_s: Floats, before_s: Floats) -> None:
        span_s, summed_s = clock.ends_s[-1] - clock.ends_s[0], rr_s[1:].sum() + before_s.sum()
        slack_s = 2 + np.percentile(np.diff(clock.ends_s), 90)  # a phone may stamp beats in batches
        if abs(span_s - summed_s) > slack_s + 0.03 * abs(span_s):
            raise SknaError(
                f"In {self._path}, the intervals add up to {summed_s:.0f} s, but the times span {span_s:.0f} s, so the "
                "rows are not one for each beat. Export every beat; or if they are all there, remove the times."
            )
        if abs(span_s - summed_s) > slack_s + 0.002 * span_s:
            warn(f"The intervals add up to {summed_s:.0f} s, but their times span {span_s:.0f} s. Some may be missing.")
        if before_s.any():
            first = self._lines[np.flatnonzero(self._column.values > 0)[np.argmax(before_s > 0)]]
            warn(f"Beats are missing: {before_s.sum():.1f} s in all, first before line {first}. They are left as gaps.")

    def _refuse(self, bad: NDArray[np.bool_]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise SknaError(
                f"Line {self._lines[row]} of {self._path} has '{self._cells[row][:30]}', where a beat's time or "
                "interval belongs. Correct or remove it."
            )
