"""Tidy tables, as CSV and as DataFrames that hold the same. A table is rows, of which the first names the columns."""

import functools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from skna.io.files import csv_text, replacing

if TYPE_CHECKING:
    import pandas as pd


def write_csv(rows: Iterable[tuple[object, ...]], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def as_frame(rows: Iterable[tuple[object, ...]]) -> "pd.DataFrame":
    """With the CSV's digits, and NaN for its empty cells. Text stays as it is, even "007", "NA" or "=1"."""
    import pandas as pd

    headings, *body = rows
    return pd.DataFrame([tuple(map(_value, row)) for row in body], columns=headings)


@functools.lru_cache(maxsize=4096, typed=True)  # most cells of a long table repeat those above them
def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else _digits(value)
    if isinstance(value, str):
        return csv_text(value)
    return "" if value is None else str(value)


def _value(value: object) -> object:
    if isinstance(value, float):
        return float(_digits(value))
    return math.nan if value is None or value == "" else value


def _digits(value: float) -> str:
    """Ten digits, but for large values: they would round a Unix time to whole seconds."""
    return format(value, ".10g" if abs(value) < 1e6 else ".4f")
