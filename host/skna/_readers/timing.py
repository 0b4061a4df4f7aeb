"""The column of a table that gives time, and the sample rate that follows from it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from skna._checks import Floats
from skna._errors import SknaError, warn
from skna._readers.column import Column, microvolts_per

_SECONDS = {
    "s": 1,
    "sec": 1,
    "secs": 1,
    "second": 1,
    "seconds": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "min": 60,
}
_TIME_NAME = re.compile(r"t|(.*[\s_])?(time|timestamps?|datetime|zeit|temps|tiempo)([\s_].*)?", re.IGNORECASE)
# Steps up to this can only be seconds: in ms they would mean 50 kHz or more.
_SURELY_SECONDS = 0.02


def separate(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The time column, if any, and the columns that are neither that nor a row counter."""
    clocks: list[Column] = []
    others: list[Column] = []
    for column in columns:
        if _is_clock(column) and len(columns) > 1:
            clocks.append(column)
        elif not others and len(columns) > 1 and _is_ramp(column):
            if column.samples[1] - column.samples[0] < 1:
                clocks.append(column)
        else:
            others.append(column)
    return next(iter(clocks), None), others


def rate_and_start(path: Path, clock: Column, fs: float | None) -> tuple[float | None, float]:
    """The rate in Hz, or None if the column cannot tell, and the time of the first row."""
    if clock.samples.dtype.kind == "f":
        times, scale = clock.samples, _SECONDS.get((clock.unit or clock.name).casefold())
    else:
        times, scale = _clock_seconds(clock), 1
    if len(times) < 2:
        return None, 0.0
    steps = np.diff(times)
    usual = np.median(np.nan_to_num(steps))
    uneven = np.flatnonzero(~(np.abs(steps - usual) < usual / 2))
    if uneven.size:
        row = uneven[0]
        fault = f"goes from {clock.samples[row]} to {clock.samples[row + 1]} at data row {row + 2}"
        if fs is None:
            raise SknaError(
                f"The time column of {path} is uneven: it {fault}. If samples are missing, split the file there. "
                "If only the times are rough, give --fs HZ."
            )
        warn(f"The time column is uneven: it {fault}. Taking the samples as evenly spaced at {fs:g} Hz, as asked.")
        return None, 0.0
    if scale is None and usual > _SURELY_SECONDS:
        return None, 0.0
    span_s = (times[-1] - times[0]) * (scale or 1)
    rate = len(steps) / span_s
    # Printed times are rounded. A whole rate that fits them to half a sample is the true one.
    whole = round(rate) and abs(round(rate) * span_s - len(steps)) < 0.5
    return float(round(rate) if whole else rate), float(times[0] * (scale or 1))


def _is_clock(column: Column) -> bool:
    if microvolts_per(column.unit):
        return False
    # A unit of "uS" is a conductance, so a unit alone does not make a clock.
    return bool(_TIME_NAME.fullmatch(column.name)) or (column.name or column.unit).lower() in _SECONDS


def _is_ramp(column: Column) -> bool:
    if column.samples.dtype.kind != "f" or len(column.samples) < 3 or microvolts_per(column.unit):
        return False
    return bool(np.all(np.diff(column.samples) > 0))


def _clock_seconds(clock: Column) -> Floats:
    """Seconds since the first row, from the time of day in each cell. NaN where a cell has none."""
    parts = pd.Series(clock.samples).str.replace(",", ".").str.extract(r"(?:(\d+):)?(\d+):(\d+\.?\d*)")
    hours, minutes, seconds = parts.astype(float).to_numpy().T
    times = np.nan_to_num(hours) * 3600 + minutes * 60 + seconds
    unwrapped: Floats = np.unwrap(times, period=86400)  # across midnight
    return np.round(unwrapped - unwrapped[0], 9)
