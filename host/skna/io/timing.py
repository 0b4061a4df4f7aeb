"""The column of a table that gives time, and the sample rate that follows from it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from skna.core import Floats, SknaError, warn
from skna.io import gaps
from skna.io.column import Column, microvolts_per
from skna.io.faults import MAX_VALUES

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "microseconds"], 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(["min", "minutes"], 60.0),
    "hours": 3600.0,
}
_TIME_NAME = re.compile(r"t|(.*[\s_])?(time|timestamps?|datetime|zeit|temps|tiempo)([\s_(\[].*)?", re.IGNORECASE)
# Steps between these can only be seconds: in ms they would mean 50 kHz or more, and in minutes under 500 Hz.
_SURELY_SECONDS = (3.5e-5, 0.02)
_PAUSE_PERIODS = 100  # after so long, as after a restart, the samples may resume at any phase
_IN_STEP_S = 0.05
_MOST_NUMBERED = 64


def on_clock(path: Path, columns: list[Column], fs: float | None, stated_fs: float | None) -> list[Column]:
    """The columns of a table without its times and row counter, but with the rate, start and gaps that those give."""
    clock, columns = _separate(columns)
    if clock and any(_names_channels(column) for column in columns):
        raise SknaError(
            f"{path} has a row for each time and channel. Give a table with a column for each channel; "
            "or, if skna wrote this one, the recording that it came from."
        )
    rate, start_s, rows = _timing(path, clock, fs) if clock else (None, 0.0, None)
    if rate and stated_fs and not fs and abs(rate / stated_fs - 1) > 1e-3:
        raise SknaError(f"{path} states {stated_fs:g} Hz, but its time column gives {rate:g} Hz. Give --fs HZ.")
    columns = [replace(column, fs=stated_fs or rate, start_s=start_s) for column in columns]
    return columns if rows is None else gaps.spread(path, columns, rows)


def _separate(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The time column, or else a row counter, which still shows gaps; and the columns that are neither."""
    clocks: list[Column] = []
    ramps: list[Column] = []
    others: list[Column] = []
    for column in columns:
        if _is_clock(column) and len(columns) > 1:
            clocks.append(column)
        elif not others and len(columns) > 1 and _is_ramp(column):
            ramps.append(column)
        else:
            others.append(column)
    ramps.sort(key=lambda ramp: ramp.samples[1] - ramp.samples[0] >= 1)
    return next(iter(clocks + ramps), None), others


def _names_channels(column: Column) -> bool:
    """Whether it tells whose each row is, by text or by a few small numbers."""
    if column.name.lower() != "channel" or column.unit:
        return False
    names = pd.unique(column.samples)
    return len(names) > 1 and (names.dtype.kind == "O" or bool(np.isin(names, np.arange(_MOST_NUMBERED + 1)).all()))


def _timing(path: Path, clock: Column, fs: float | None) -> tuple[float | None, float, gaps.Rows | None]:
    """The rate in Hz if the column can tell, the time of the first row, and each row's place if some are missing."""
    if clock.samples.dtype.kind == "f":
        times, scale = clock.samples, _SECONDS.get(clock.unit.casefold() or _last_word(clock.name))
    else:
        times, scale = _clock_seconds(clock), 1
    if len(times) < 2:
        return None, 0.0, None
    steps = np.diff(times)
    usual = np.median(np.nan_to_num(steps[:: len(steps) // 1_000_000 | 1]))
    uneven = np.flatnonzero(~((steps > usual / 2) & (steps < 1.5 * usual)))
    rows = _rows_around_gaps(times, steps, uneven) if uneven.size and usual > 0 else None
    if scale is None and _SURELY_SECONDS[0] <= usual <= _SURELY_SECONDS[1]:
        scale = 1
    start_s = float(times[0] * scale) if scale and np.isfinite(times[0]) else 0.0
    if uneven.size and rows is None:
        row = uneven[0]
        fault = f"goes from {clock.samples[row]} to {clock.samples[row + 1]} at data row {row + 2}"
        if fs is None:
            raise SknaError(
                f"The time column of {path} is uneven: it {fault}. If samples are missing, split the file there. "
                "If only the times are rough, give --fs HZ."
            )
        warn(f"The time column is uneven: it {fault}. Taking the samples as evenly spaced at {fs:g} Hz, as asked.")
        if scale and abs((span_s := (times[-1] - times[0]) * scale) - len(steps) / fs) > 0.5 + 0.001 * abs(span_s):
            warn(
                f"The time column spans {span_s:.1f} s, but the samples {len(steps) / fs:.1f} s: do not rely on times."
            )
        return None, start_s, None
    if scale is None:
        return None, 0.0, rows
    span_s = (times[-1] - times[0]) * scale
    periods = len(steps) if rows is None else rows[-1]
    rate = periods / span_s
    # Printed times are rounded. A whole rate that fits them to half a sample is the true one.
    whole = round(rate) and abs(round(rate) * span_s - periods) < 0.5
    some = np.arange(0, len(times), len(times) // 10_000 + 1)
    apart_s = np.abs((times[some] - times[0]) * scale - (some if rows is None else rows[some]) / rate).max()
    if apart_s > max(_IN_STEP_S, 1 / rate):
        warn(f"The time column strays {apart_s:.2f} s from its mean rate of {rate:g} Hz. Times are off by as much.")
    return float(round(rate) if whole else rate), start_s, rows


def _last_word(name: str) -> str:
    return re.split(r"[\s_/(\[]", name.casefold().rstrip(")] "))[-1]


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


def _is_clock(column: Column) -> bool:
    if microvolts_per(column.unit):
        return False
    # A unit of "uS" is a conductance, so a unit alone does not make a clock.
    return bool(_TIME_NAME.fullmatch(column.name)) or (column.name or column.unit).lower() in _SECONDS


def _is_ramp(column: Column) -> bool:
    if column.samples.dtype.kind != "f" or len(column.samples) < 3 or microvolts_per(column.unit):
        return False
    return bool(np.all(column.samples[1:] > column.samples[:-1]))


def _clock_seconds(clock: Column) -> Floats:
    """Seconds since the first row, from the time of day in each cell. NaN where a cell has none."""
    parts = pd.Series(clock.samples).str.replace(",", ".").str.extract(r"(?:(\d+):)?(\d+):(\d+\.?\d*)")
    hours, minutes, seconds = parts.astype(float).to_numpy().T
    times = np.nan_to_num(hours) * 3600 + minutes * 60 + seconds
    unwrapped: Floats = np.unwrap(times, period=86400)  # across midnight
    return np.round(unwrapped - unwrapped[0], 9)
