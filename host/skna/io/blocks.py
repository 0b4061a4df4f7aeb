"""Join the blocks of a LabChart file, between which the recorder stood still."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, SknaError
from skna.io.column import Column
from skna.io.units import microvolts_per


def join(path: Path, parts: Sequence[Column]) -> Column:
    """One channel's blocks, end to end. Its range, and so its unit, may change from one to the next."""
    first = parts[0]
    if len({(part.name, part.fs) for part in parts}) > 1:
        raise SknaError(f"In {path}, the rate or name of '{first.name}' differs between blocks. Export each by itself.")
    units = {part.unit for part in parts}
    if len(units) > 1 and not all(map(microvolts_per, units)):
        raise SknaError(f"In {path}, the unit of '{first.name}' differs between blocks. Export each by itself.")
    samples = np.concatenate([part.samples for part in parts], dtype=np.float64)
    edges = [0, *itertools.accumulate(len(part.samples) for part in parts)]
    if len(units) > 1:
        for part, (start, end) in zip(parts, itertools.pairwise(edges), strict=True):
            samples[start:end] *= microvolts_per(part.unit) or 1
    unit = MICROVOLTS if len(units) > 1 else first.unit
    return Column(first.name, samples, first.fs, unit, first.start_s, tuple(edges[1:-1]))
