"""Tidy tables as CSV."""

import math
from collections.abc import Iterable
from pathlib import Path

from skna.io.files import csv_text, replacing


def write_csv(rows: Iterable[tuple[object, ...]], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        # Ten digits would round a Unix time to whole seconds.
        return "" if math.isnan(value) else format(value, ".10g" if abs(value) < 1e6 else ".4f")
    return "" if value is None else csv_text(value) if isinstance(value, str) else str(value)
