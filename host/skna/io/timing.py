"""The column of a table that gives time, and the sample rate that follows from it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from skna.core import Floats, SknaError, warn
from skna.io import gaps
from skna.io.clocks import is_clock, seconds_of, stated_seconds
from skna.io.column import Column
from skna.io.faults import MAX_VALUES
from skna.io.units import microvolts_per

# Steps between these are most likely seconds: in ms they would mean 50 kHz or more, and in minutes under 500 Hz.
_LIKELY_SECONDS = (3.5e-5, 0.02)
_UNIX_S = (9e8, 4e9)  # from 1998 to 2096
_UNIT_NAMES = {1: "seconds", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60: "minutes"}
_PAUSE_PERIODS = 100  # after so long, as after a restart, the samples may resume at any phase
_IN_STEP_S = 0.05
_MOST_NUMBERED = 64


@dataclass(frozen=True)
class _Clock:
    column: Column
    times: Floats
    unit_s: float | None  # None if the file does not say
    usual_step: float
    fault: str  # why the times are neither even nor even with gaps
    rows: gaps.Rows | None  # each row's place, if some are missing

    @property
    def periods(self) -> int:
        return len(self.times) - 1 if self.rows is None else int(self.rows[-1])

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])


def on_clock(path: Path, columns: list[Column], fs: float | None, stated_fs: float | None) -> list[Column]:
    """The columns of a table without its times and row counter, but with the rate, start and gaps that those give."""
    candidates, columns = _separate(columns)
    if candidates and any(map(_names_channels, columns)):
        raise SknaError(
            f"{path} has a row for each time and channel. Give a table with a column for each channel; "
            "or, if skna wrote this one, the recording that it came from."
        )
    if not candidates or len(candidates[0].samples) < 2:
        return [replace(column, fs=stated_fs) for column in columns]
    clock, known_fs = _best(candidates), fs or stated_fs
    unit_s = clock.unit_s or _guess_unit(clock, known_fs)
    rate = None
    if clock.fault:
        _take_as_even(path, clock, unit_s, known_fs, "as asked" if fs else "as the file states")
    elif unit_s:
        rate = _rate(clock, unit_s)
    if rate and stated_fs and not fs and abs(rate / stated_fs - 1) > 1e-3:
        raise SknaError(f"{path} states {stated_fs:g} Hz, but its time column gives {rate:g} Hz. Give --fs HZ.")
    if rate and unit_s and not clock.unit_s and not known_fs:
        _own_up_to_guess(rate, unit_s)
    start_s = float(clock.times[0] * unit_s) if unit_s and np.isfinite(clock.times[0]) else 0.0
    rate_from = "the time column" if rate and not stated_fs else ""
    columns = [replace(column, fs=stated_fs or rate, start_s=start_s, rate_from=rate_from) for column in columns]
    return columns if clock.rows is None else gaps.spread(path, columns, clock.rows)


def without_times(columns: list[Column]) -> list[Column]:
    return _separate(columns)[1]


def _separate(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The time columns, or else a row counter, which still shows gaps; and the columns that are neither."""
    clocks: list[Column] = []
    ramps: list[Column] = []
    others: list[Column] = []
    for column in columns:
        if len(columns) > 1 and is_clock(column):
            clocks.append(column)
        elif len(columns) > 1 and not others and _is_ramp(column):
            ramps.append(column)
        else:
            others.append(column)
    ramps.sort(key=lambda ramp: ramp.samples[1] - ramp.samples[0] >= 1)
    return clocks or ramps[:1], others


def _is_ramp(column: Column) -> bool:
    if column.samples.dtype.kind != "f" or len(column.samples) < 3 or microvolts_per(column.unit):
        return False
    return bool(np.all(column.samples[1:] > column.samples[:-1]))


def _names_channels(column: Column) -> bool:
    """Whether it tells whose each row is, by text or by a few small numbers."""
    if column.name.lower() != "channel" or column.unit:
        return False
    names = pd.unique(column.samples)
    return len(names) > 1 and (names.dtype.kind == "O" or bool(np.isin(names, np.arange(_MOST_NUMBERED + 1)).all()))


def _best(candidates: list[Column]) -> _Clock:
    """A phone's log has the rough time of arrival beside the sensor's own, which is even."""
    tried = []
    for column in candidates:
        clock = _examine(column)
        if clock.unit_s and not clock.fault:
            return clock
        tried.append(clock)
    return min(tried, key=lambda clock: (bool(clock.fault), not clock.unit_s))


def _examine(column: Column) -> _Clock:
    is_text = column.samples.dtype.kind == "O"
    times = seconds_of(column.samples) if is_text else column.samples
    times[np.isinf(times)] = np.nan
    steps = np.diff(times)
    usual = float(np.median(np.nan_to_num(steps[:: len(steps) // 1_000_000 | 1])))
    uneven = np.flatnonzero(~((steps > usual / 2) & (steps < 1.5 * usual)))
    rows = _rows_around_gaps(times, steps, uneven) if uneven.size and usual > 0 else None
    fault = ""
    if uneven.size and rows is None:
        row = uneven[0]
        fault = f"goes from {column.samples[row]} to {column.samples[row + 1]} at data row {row + 2}"
        if not np.isfinite(times[row : row + 2]).all():
            fault = f"has no time in data row {row + 1 + np.isfinite(times[row])}, which should go if it is no sample"
    return _Clock(column, times, 1 if is_text else stated_seconds(column), usual, fault, rows)


def _guess_unit(clock: _Clock, known_fs: float | None) -> float | None:
    """In seconds: the unit that fits the known rate, or makes the times dates of our age, or gives a likely rate."""
    for unit_s in _UNIT_NAMES:
        if known_fs and math.isclose(clock.span * unit_s * known_fs, clock.periods, rel_tol=0.05):
            return unit_s
    for unit_s in (1, 1e-3, 1e-6, 1e-9):
        if _UNIX_S[0] < clock.times[0] * unit_s < _UNIX_S[1] and 1e-5 < clock.span * unit_s / clock.periods < 0.5:
            return unit_s
    return 1 if _LIKELY_SECONDS[0] <= clock.usual_step <= _LIKELY_SECONDS[1] else None


def _own_up_to_guess(rate: float, unit_s: float) -> None:
    other = f" In minutes it would give {rate / 60:.5g} Hz." if unit_s == 1 and rate / 60 >= 25 else ""
    warn(
        f"The time column has no unit. It is assumed to be in {_UNIT_NAMES[unit_s]}, which gives {rate:g} Hz.{other} "
        "Give --fs HZ to confirm or correct that."
    )


def _take_as_even(path: Path, clock: _Clock, unit_s: float | None, fs: float | None, why: str) -> None:
    span_s = clock.span * unit_s if unit_s else math.nan
    if fs is None:
        mean = f" On average they give {clock.periods / span_s:.5g} Hz." if span_s > 0 else ""
        raise SknaError(
            f"The time column of {path} is uneven: it {clock.fault}. If samples are missing, split the file there. "
            f"If only the times are rough or wrong, give --fs HZ.{mean}"
        )
    warn(f"The time column is uneven: it {clock.fault}. Taking the samples as evenly spaced at {fs:g} Hz, {why}.")
    if abs(span_s - clock.periods / fs) > 0.5 + 0.001 * abs(span_s):
        warn(f"The time column spans {span_s:.1f} s, but the samples {clock.periods / fs:.1f} s: do not rely on times.")


def _rate(clock: _Clock, unit_s: float) -> float:
    span_s = clock.span * unit_s
    rate = clock.periods / span_s
    some = np.arange(0, len(clock.times), len(clock.times) // 10_000 + 1)
    places = some if clock.rows is None else clock.rows[some]
    apart_s = np.abs((clock.times[some] - clock.times[0]) * unit_s - places / rate).max()
    if apart_s > max(_IN_STEP_S, 1 / rate):
        warn(f"The time column strays {apart_s:.2f} s from its mean rate of {rate:g} Hz. Times are off by as much.")
    # Printed times are rounded. A whole rate that fits them to half a sample is the true one.
    is_whole = round(rate) and abs(round(rate) * span_s - clock.periods) < 0.5
    return float(round(rate) if is_whole else rate)


def _rows_around_gaps(times: Floats, steps: Floats, uneven: gaps.Rows) -> gaps.Rows | None:
    """Each row's place, if the uneven steps are a few pauses, or jumps over whole samples."""
    if 2 * len(uneven) >= len(steps):
        return None
    even = np.delete(steps, uneven)
    periods = steps[uneven] / even.mean()
    whole = np.round(periods)
    if not np.all((whole >= 2) & (whole < MAX_VALUES) & ((abs(periods - whole) < 0.25) | (whole > _PAUSE_PERIODS))):
        return None
    # Times in whole ms at 990 Hz also have a double step now and then, with nothing missing. Finer times have none.
    fine = 8 * np.spacing(max(abs(times[0]), abs(times[-1]))) < np.ptp(even) < 0.1 * even.mean()
    if sum(whole == 2) > 2 and not fine:
        return None
    rows = np.ones(len(steps) + 1, np.int64)
    rows[0], rows[uneven + 1] = 0, whole
    return np.cumsum(rows)
