"""The indices of one segment, gathered piece by piece."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from skna.core import Floats
from skna.nerve import SWEEP_M, SWEEP_R, entropy_sweep, hjorth, katz_fd

# Table II of the first paper.
POWER_EDGES_HZ = (150, 250, 500, 750, 1000, 1250, 1500, 1750, 2000)
MOST_FOR_COMPLEXITY = 2_000_000  # samples: they are held whole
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


class Moments:
    def __init__(self) -> None:
        self.count = 0
        self.mean = self._squares = 0.0
        self._max = -math.inf

    def add(self, values: Floats) -> None:
        if not len(values):
            return
        mean, total = float(values.mean(dtype=float)), self.count + len(values)
        self._squares += len(values) * (float(values.var(dtype=float)) + (mean - self.mean) ** 2 * self.count / total)
        self.mean += (mean - self.mean) * len(values) / total
        self._max = max(self._max, float(values.max()))
        self.count = total

    def indices(self, envelope: str, unit: str) -> list[Index]:
        values = (self._max, self.mean, math.sqrt(self._squares / self.count)) if self.count else [math.nan] * 3
        note = "" if self.count else "no usable samples"
        return [
            Index(envelope, name, value, unit, note) for name, value in zip(("max", "mean", "sd"), values, strict=True)
        ]


class BandPowers:
    """Mean square in each band that the rate reaches. The last ends at half the rate."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        lows = [low for low in POWER_EDGES_HZ[:-1] if low < 0.47 * rate_hz]
        self.bands_hz = [(low, min(high, rate_hz / 2)) for low, high in zip(lows, POWER_EDGES_HZ[1:], strict=False)]
        self._sums = np.zeros(len(lows))
        self._count = 0

    def add(self, x: Floats) -> None:
        size = round(self._rate_hz / 2)
        if len(x) >= size:
            # Only from this overlap on do all moments weigh the same, wherever a QRS falls.
            f_hz, power = signal.welch(x, self._rate_hz, nperseg=size, noverlap=size - size // 3)
            below = np.append(0, power.cumsum()) * f_hz[1]
            edges = np.interp(self.bands_hz, np.append(f_hz, f_hz[-1] + f_hz[1]) - f_hz[1] / 2, below)
            self._sums += len(x) * np.diff(edges)[:, 0]
            self._count += len(x)

    def powers(self) -> Floats:
        return self._sums / self._count if self._count else self._sums * np.nan


def complexity(envelope: str, y: Floats | None, rate_hz: float, entropy: str, why_not: str) -> Iterator[Index]:
    """`y` is None if the segment's envelope is not to be had in one piece."""
    ms, rs = (SWEEP_M, SWEEP_R) if entropy == "sweep" else ([2], [0.2])
    mobility = shape = katz = math.nan
    entropies = [(m, r, math.nan, math.nan) for m in ms for r in rs]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if y is not None:
            (mobility, shape), katz = hjorth(y), katz_fd(y)
            if len(y) > MOST_FOR_ENTROPY:
                why_not = f"over {MOST_FOR_ENTROPY} samples"
            elif entropy != "none":
                entropies = [(e.m, e.r, e.approximate, e.sample) for e in entropy_sweep(y, ms, rs)]
    why_not = " ".join(dict.fromkeys(str(each.message) for each in caught)) or why_not

    def index(name: str, value: float, unit: str = "", m: int | None = None, r: float | None = None) -> Index:
        return Index(envelope, name, value, unit, why_not if math.isnan(value) else "", m, r)

    yield from (index("mobility", mobility * rate_hz, "1/s"), index("complexity", shape), index("katz", katz))
    for m, r, approximate, sample in entropies if entropy != "none" else ():
        yield from (index("approximate_entropy", approximate, "", m, r), index("sample_entropy", sample, "", m, r))
