"""XDF: streams with a time stamp on every sample, from `skna record` or from Lab Streaming Layer."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.io.column import Column, Contents
from skna.io.faults import MAX_VALUES, check_size
from skna.io.formats.xdf.placing import Placed, place


def read(path: Path, fs: float | None) -> Contents:
    with path.open("rb") as file:
        found = place(path, file, MAX_VALUES)
        check_size(path, sum(each.grid.length * each.stream.width for each in found.signals))
        columns = [(each.stream.text("name"), column) for each in found.signals for column in _filled(each)]
    uses = Counter(column.name for _, column in columns)
    named = [replace(c, name=f"{stream}/{c.name}") if uses[c.name] > 1 else c for stream, c in columns]
    return Contents(named, found.events, found.triggers)


def _filled(placed: Placed) -> list[Column]:
    table, first = np.empty((placed.stream.width, placed.grid.length)), 0
    for block in placed.blocks():
        table[:, first : (first := first + len(block))] = block.T
    return [replace(column, samples=samples) for column, samples in zip(placed.columns, table, strict=True)]
