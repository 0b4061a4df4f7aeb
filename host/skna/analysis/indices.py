"""The indices of one segment, gathered piece by piece."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from skna.analysis.artefacts import Mask
from skna.core import Band, Floats, collected_warnings
from skna.nerve import (
    POWER_EDGES_HZ,
    SECONDARY_MEASURES,
    SKNA_POWER_HZ,
    SWEEP_M,
    SWEEP_R,
    Powers,
    entropy_sweep,
    hjorth,
    katz_fd,
    secondary_measures,
)

MOST_FOR_COMPLEXITY = 2_000_000  # samples: they are held whole
FEWEST_FOR_COMPLEXITY = 10
MOST_FOR_ENTROPY = 250_000  # its time grows with their square


@dataclass(frozen=True, slots=True)
class Index:
    envelope: str
    name: str
    value: float
    unit: str = ""
    note: str = ""  # why it is NaN
    m: int | None = None
    r: float | None = None

    @classmethod
    def of(
        cls,
        envelope: str,
        name: str,
        value: float,
        unit: str,
        why_not: str,
        m: int | None = None,
        r: float | None = None,
    ) -> "Index":
        """With its reason only if it is NaN."""
        return cls(envelope, name, value, unit, why_not if math.isnan(value) else "", m, r)


class Moments:
    def __init__(self) -> None:
        self.count = 0
        self.mean = self._squares = 0.0
        self._max = -math.inf

    def add(self, values: Floats) -> None:
        if not len(values):
            return
        mean = float(values.sum(dtype=float)) / len(values)
        deviations = np.subtract(values, mean, dtype=float)
        self.pool(len(values), mean, float(np.einsum("i,i", deviations, deviations)), float(values.max()))

    def pool(self, count: int, mean: float, squares: float, largest: float) -> None:
        """Add values that are known only by these. `squares` is the sum of their squared deviations."""
        total = self.count + count
        self._squares += squares
        self._squares += count * (mean - self.mean) ** 2 * self.count / total
        self.mean += (mean - self.mean) * count / total
        self._max = max(self._max, largest)
        self.count = total

    def indices(self, envelope: str, unit: str, why_not: str = "") -> list[Index]:
        values = (self._max, self.mean, math.sqrt(self._squares / self.count)) if self.count else [math.nan] * 3
        named = zip(("max", "mean", "sd"), values, strict=True)
        return [Index.of(envelope, name, value, unit, why_not or "no usable samples") for name, value in named]


class Leakage:
    """A band's amplitude within 50 ms of a beat, over that elsewhere."""

    def __init__(self) -> None:
        self._sums, self._counts = np.zeros((2, 2))

    def add(self, magnitude: Floats, qrs: Mask) -> None:
        near = magnitude[qrs]
        self._sums += near.sum(), magnitude.sum() - near.sum()
        self._counts += len(near), len(magnitude) - len(near)

    def index(self, envelope: str) -> Index:
        if not (self._counts.all() and self._sums[1] > 0):
            return Index(envelope, "qrs_leakage", math.nan, "", "no beats")
        near, elsewhere = (self._sums / self._counts).tolist()
        return Index(envelope, "qrs_leakage", near / elsewhere)


def power_indices(form: str, powers: Powers, unit: str, why_not: str) -> list[Index]:
    """The sum over 150-1000 Hz, and each band's share. A band keeps its name where half the rate cuts it short."""
    why_not = why_not or "no usable samples"

    def index(envelope: str, band: Band, value: float, unit: str) -> Index:
        short = f"only up to {powers.top_hz:g} Hz" if powers.top_hz < band[1] else ""
        return Index(envelope + form, "{:g}_{:g}".format(*band), value, unit, why_not if math.isnan(value) else short)

    shares = zip(itertools.pairwise(POWER_EDGES_HZ), powers.percent.tolist(), strict=False)
    total = index("power", SKNA_POWER_HZ, powers.skna_power, f"{unit}^2")
    return [total, *(index("relative_power", band, percent, "%") for band, percent in shares)]


def complexity(envelope: str, y: Floats, rate_hz: float, why_not: str) -> list[Index]:
    """Hjorth's and Katz's measures. With a reason `why_not`, each is NaN."""
    mobility = shape = katz = math.nan
    with collected_warnings() as reasons:
        if not why_not:
            (mobility, shape), katz = hjorth(y), katz_fd(y)
    why_not = why_not or " ".join(reasons)
    named = (("mobility", mobility * rate_hz, "1/s"), ("complexity", shape, ""), ("katz", katz, ""))
    return [Index.of(envelope, name, value, unit, why_not) for name, value, unit in named]


def entropies(envelope: str, y: Floats, entropy: str, why_not: str) -> list[Index]:
    """A sweep brings the secondary measures too. It raises no warning, and so may run in any thread."""
    ms, rs = {"sweep": (SWEEP_M, SWEEP_R), "basic": ((2,), (0.2,)), "none": ((), ())}[entropy]
    others = _secondary(envelope, y, why_not) if entropy == "sweep" else []
    why_not = why_not or (f"over {MOST_FOR_ENTROPY} samples" if len(y) > MOST_FOR_ENTROPY else "")
    if why_not or not ms:
        rows = [(m, r, math.nan, math.nan, why_not) for m in ms for r in rs]
    else:
        rows = [(each.m, each.r, each.approximate, each.sample, each.why_not) for each in entropy_sweep(y, ms, rs)]
    return [
        Index.of(envelope, name, value, "", reason, m, r)
        for m, r, approximate, sample, reason in rows
        for name, value in (("approximate_entropy", approximate), ("sample_entropy", sample))
    ] + others


def _secondary(envelope: str, y: Floats, why_not: str) -> list[Index]:
    found = dict.fromkeys(SECONDARY_MEASURES, (math.nan, why_not)) if why_not else secondary_measures(y)
    return [
        Index.of(envelope, name, value, "bit" if name.endswith("entropy") else "", reason)
        for name, (value, reason) in found.items()
    ]
