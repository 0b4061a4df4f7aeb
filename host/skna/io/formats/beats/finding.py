"""Whether a table lists beats, and in which column. Headings tell where there are some, and else the values."""

import itertools
from pathlib import Path

import numpy as np

from skna.core import SknaError, warn
from skna.io.formats.beats import placing
from skna.io.formats.beats.columns import Listed, has_pulses, likely_unit_s, names_a_signal, suit_a_heart
from skna.io.formats.text.table import TextTable
from skna.io.units import HOW_TO_GIVE

_FEWEST_UNNAMED = 10


def find_column(table: TextTable, columns: list[Listed], fs: float | None, unit: str | None) -> int | None:
    """The column of intervals, or else of beats' times. With a `unit`, the user says that there is one."""
    filled = [each for each in columns if len(each.known)]
    varying = [each for each in filled if not each.rises and not each.is_clock]
    named = [each for each in varying if each.is_named_intervals and (unit or _may_be_intervals(each))]
    if not unit and (any(each.is_named_signal for each in filled) or (not named and _is_titled_as_signal(table))):
        return None
    if named and fs and len(varying) == 1:
        raise SknaError(f"{table.path} lists intervals, under '{named[0].name}', and has no rate. Leave out --fs.")
    if named and not fs:
        if len(named) > 1:
            warn(f"Several columns hold intervals. '{named[0].name}' is used: remove it to use '{named[1].name}'.")
        return columns.index(named[0])
    found = _beat_times(filled, varying, fs, unit) or (None if fs else _unnamed(table.path, filled, varying, unit))
    if unit and not found:
        raise SknaError(f"In {table.path}, no one column is plainly of beats. Name the intervals' column RR.")
    return columns.index(found) if found else None


def are_sample_numbers(column: Listed) -> bool:
    return not column.stated_s and bool(np.all(column.known % 1 == 0) and np.diff(column.known).min() > 20)


def paces(clock: Listed, column: Listed) -> bool:
    """Whether a clock, however rough, moves on by about one interval in each row."""
    rr_s = column.known * likely_unit_s(column.known)
    fit = placing.fit(clock, rr_s, clock.values[np.isfinite(column.values)])
    if not fit:
        return False
    steps_s = np.diff(fit.ends_s)
    if np.ptp(steps_s) < 0.01 * np.mean(steps_s):  # even, as a signal's is
        return fit.error_s < 1e-6
    return fit.is_exact or bool(0.9 < steps_s.sum() / rr_s[1:].sum() < 2)


def _is_titled_as_signal(table: TextTable) -> bool:
    stated, titles = table.stated, table.layout.preamble[:-1]
    return bool(stated.fs or stated.unit or stated.has_resolution) or any(map(names_a_signal, titles))


def _may_be_intervals(column: Listed) -> bool:
    positive = column.known[column.known > 0]
    is_positive = 2 * len(positive) > len(column.known)
    return column.may_be_a_time and is_positive and suit_a_heart(positive * likely_unit_s(positive))


def _is_nearly_all_positive(column: Listed) -> bool:
    """Some watches write 0 for an interval that they lost."""
    return bool(column.known.min() >= 0 and np.mean(column.known[1:] == 0) <= 0.01)


def _beat_times(filled: list[Listed], varying: list[Listed], fs: float | None, unit: str | None) -> Listed | None:
    """A column that rises by a beat in each row, and is named so or has no other values beside it."""
    rising = [each for each in filled if each.rises and not each.counts_rows]
    for column in sorted(rising, key=lambda each: (bool(fs) and each.is_clock, not each.is_named_beats)):
        is_long_enough = unit or len(column.known) >= _FEWEST_UNNAMED
        if not column.is_named_beats and (varying or not is_long_enough):
            continue
        steps = np.diff(column.known)
        size_s = 1 / fs if fs else column.stated_s or likely_unit_s(steps)
        if unit or suit_a_heart(steps * size_s) or (not fs and are_sample_numbers(column)):
            return column
    return None


def _unnamed(path: Path, filled: list[Listed], varying: list[Listed], unit: str | None) -> Listed | None:
    """A column whose values are the steps of a clock; or the only one beside the rows' numbers."""
    clocks = [each for each in filled if each not in varying and (each.is_clock or not each.counts_rows)]
    likely = [each for each in varying if len(each.known) >= _FEWEST_UNNAMED and _may_be_intervals(each)]
    column = next((each for each, clock in itertools.product(likely, clocks) if paces(clock, each)), None)
    if unit:
        return column or (varying[0] if len(varying) == 1 else None)
    if not clocks and len(likely) == len(varying) == 1 and _is_nearly_all_positive(likely[0]):
        column = likely[0]
    if column and not column.stated_s and has_pulses(column.known):
        raise SknaError(
            f"{path} has the pulses of a sampled signal, and does not state its sample rate or unit. Give --fs HZ and "
            f"{HOW_TO_GIVE}. If it lists intervals after all, give --unit ms or --unit s."
        )
    return column
