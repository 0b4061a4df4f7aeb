"""Columns of times: known by their heading, or by cells that hold the time of day."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skna.core import Floats
from skna.io.column import Column
from skna.io.units import microvolts_per, seconds_per

_TIME_NAME = re.compile(
    r"t|(.*[\s_])?((elapsed)?time[rs]?|timestamp(s|sync)?|datetime|elapsed|zeit|temps|tiempo)([\s_(\[].*)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)(?: ?([AaPp])[Mm])?")
_STEP = re.compile(r"(\d*\.\d+) sec")  # PhysioNet's CSV numbers its rows, and gives their interval as the unit
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")


def is_clock(column: Column) -> bool:
    if column.samples.dtype.kind == "O":
        first = column.samples[:100]
        return holds_times(first) and (is_named_time(column.name) or len(set(first)) > 2)
    if microvolts_per(column.unit):
        return False
    # A unit of "uS" is a conductance, so a unit beside a name does not make a clock.
    return is_named_time(column.name) or bool(seconds_per(column.name or column.unit))


def is_named_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name))


def holds_times(cells: Any) -> bool:
    return 2 * sum(bool(_TIME_OF_DAY.search(cell)) for cell in cells) > len(cells)


def stated_seconds(column: Column) -> float | None:
    """The unit of a column of numbers, which may be the last word of its name."""
    if step := _STEP.fullmatch(column.unit):
        return float(step[1])
    return seconds_per(column.unit or re.split(r"[\s_/(\[]", column.name.rstrip(")] "))[-1])


def seconds_of(cells: NDArray[Any]) -> Floats:
    """Seconds since the first row, from the time in each cell. NaN where a cell has none."""
    if _ISO_DATE.match(cells[0]):
        moments = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=True, errors="coerce")
        if not moments.isna().any():
            return ((moments - moments[0]) / pd.Timedelta(seconds=1)).to_numpy(copy=True)
    # Other dates may have the day or the month first, so only the time of day is used.
    parts = pd.Series(cells).str.replace(",", ".").str.extract(_TIME_OF_DAY)
    hours, minutes, seconds = parts[[0, 1, 2]].astype(float).to_numpy().T
    period_s = 3600 if np.isnan(hours).all() else 86400  # a spreadsheet shows mm:ss.0, which wraps every hour
    hours = np.where(parts[3].isna(), np.nan_to_num(hours), hours % 12 + 12 * parts[3].isin(["P", "p"]))
    times = hours * 3600 + minutes * 60 + seconds
    known = np.isfinite(times)
    times[known] += period_s * np.cumsum(np.diff(times[known], prepend=0) < -period_s / 2)
    return np.round(times - times[0], 9)
