"""Put NaN where a file's counter or clock shows that rows are missing."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import warn
from skna.io.column import Column
from skna.io.faults import check_size, damaged

_LARGEST = 2.0**53
Rows = NDArray[np.int64]  # for each row of a file, its index on the even grid


def counter_steps(path: Path, counter: NDArray[Any], modulus: int) -> Rows:
    """How many periods pass from each row to the next, by a counter that may wrap."""
    if not (is_number := abs(counter.astype(np.float64)) < _LARGEST).all():
        raise damaged(path, f"data row {np.argmin(is_number) + 1} has no sample number")
    numbers = counter.astype(np.int64)
    steps = numbers[1:] - numbers[:-1]
    if steps.size and counter.max() < modulus:
        # Older devices of a family count with fewer bits.
        shorter = 1 << int(numbers.max()).bit_length()
        steps %= shorter if np.any(steps == 1 - shorter) else modulus
    if np.any(steps < 0):
        row = np.argmax(steps < 0) + 2
        warn(f"The sample number falls at data row {row}, as after a restart. Times are not reliable from there on.")
    return np.maximum(steps, 1)


def rows_of(steps: Rows) -> Rows:
    return np.concatenate([[0], np.cumsum(steps)])


def spread(path: Path, columns: Sequence[Column], rows: Rows) -> list[Column]:
    length = int(rows[-1]) + 1
    if length == len(rows):
        return list(columns)
    check_size(path, length * len(columns))
    first = np.argmax(np.diff(rows) > 1) + 1
    warn(f"Samples are missing: {length - len(rows)} in all, the first after data row {first}. They are left as gaps.")
    result, lost = [], tuple((rows[:-1][np.diff(rows) > 1] + 1).tolist())
    for column in columns:
        if column.samples.dtype.kind != "O":
            samples = np.full(length, np.nan)
            samples[rows] = column.samples
            column = replace(column, samples=samples, lost=lost)
        result.append(column)
    return result
