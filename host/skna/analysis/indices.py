"""The indices of one segment, gathered piece by piece."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from skna.analysis.artefacts import Mask
from skna.core import Floats, collected_warnings
from skna.nerve import SWEEP_M, SWEEP_R, entropy_sweep, hjorth, katz_fd

# Table II of the first paper.
POWER_EDGES_HZ = (150, 250, 500, 750, 1000, 1250, 1500, 1750, 2000)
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
        mean, total = float(values.sum(dtype=float)) / len(values), self.count + len(values)
        deviations = np.subtract(values, mean, dtype=float)
        self._squares += float(np.einsum("i,i", deviations, deviations))
        self._squares += len(values) * (mean - self.mean) ** 2 * self.count / total
        self.mean += (mean - self.mean) * len(values) / total
        self._max = max(self._max, float(values.max()))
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


class BandPowers:
    """Mean square in each band that the rate reaches. The last ends at half the rate."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        lows = [low for low in POWER_EDGES_HZ[:-1] if low < 0.47 * rate_hz]
        self.bands_hz = [(low, min(high, rate_hz / 2)) for low, high in zip(lows, POWER_EDGES_HZ[1:], strict=False)]
        self._sums = np.zeros(len(lows))
        self._spectrum: Floats = np.zeros(1)
        self._count = 0

    def add(self, x: Floats) -> None:
        """By Welch's method, in frames of half a second."""
        size = round(self._rate_hz / 2)
        if len(x) < size:
            return
        # Only from this overlap on do all moments weigh the same, wherever a QRS falls.
        frames, window = np.lib.stride_tricks.sliding_window_view(x, size)[:: size // 3], _hann(size)
        levelled = frames - frames.mean(axis=1, keepdims=True, dtype=float)
        levelled *= window
        spectra = fft.rfft(levelled)
        parts = spectra.view(float)
        power = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1) / (
            len(frames) * size * (window @ window)
        )
        power[1 : (size + 1) // 2] *= 2  # each has a twin at the negative frequency
        edges_hz = (np.arange(len(power) + 1) - 0.5) * self._rate_hz / size
        self._sums += len(x) * np.diff(np.interp(self.bands_hz, edges_hz, np.append(0, power.cumsum())))[:, 0]
        self._count += len(x)
        self._spectrum = self._spectrum + len(x) * power

    @property
    def seconds(self) -> float:
        return self._count / self._rate_hz

    def spectrum(self) -> tuple[Floats, Floats]:
        """Frequencies, and the mean square at each."""
        return fft.rfftfreq(round(self._rate_hz / 2), 1 / self._rate_hz), self._spectrum / self._count

    def powers(self) -> Floats:
        return self._sums / self._count if self._count else self._sums * np.nan


@functools.lru_cache(maxsize=8)
def _hann(size: int) -> Floats:
    return signal.windows.hann(size, sym=False)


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
    """It raises no warning, and so may run in any thread."""
    ms, rs = {"sweep": (SWEEP_M, SWEEP_R), "basic": ((2,), (0.2,)), "none": ((), ())}[entropy]
    why_not = why_not or (f"over {MOST_FOR_ENTROPY} samples" if len(y) > MOST_FOR_ENTROPY else "")
    if why_not or not ms:
        rows = [(m, r, math.nan, math.nan, why_not) for m in ms for r in rs]
    else:
        rows = [(each.m, each.r, each.approximate, each.sample, each.why_not) for each in entropy_sweep(y, ms, rs)]
    return [
        Index.of(envelope, name, value, "", reason, m, r)
        for m, r, approximate, sample, reason in rows
        for name, value in (("approximate_entropy", approximate), ("sample_entropy", sample))
    ]
