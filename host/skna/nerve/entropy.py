"""Approximate and sample entropy from counts of matching templates."""

import functools
import importlib
import math
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skna.core import Floats, SknaError, as_series

MAX_SAMPLES = 2_000_000  # the time grows with the square of the length
MAX_M = 10  # and the memory with m
_TIES_MATCH_FROM = 5000  # samples; under it, antropy's sample entropy compares with <, and from it on with <=

Result = tuple[float, str]  # a value, and the reason if it is NaN


class Templates:
    """One signal, sorted once, and the counts for the tolerance last asked for."""

    def __init__(self, x: ArrayLike, ms: Sequence[int]) -> None:
        for m in ms:
            if not isinstance(m, int | np.integer) or not 1 <= m <= MAX_M:
                raise SknaError(f"m = {m!r} is no template length. Give a whole number from 1 to {MAX_M}, usually 2.")
        self._longest = int(max(ms, default=0)) + 1
        self._x = _as_series(x)
        n = len(self._x)
        if n <= self._longest:
            raise SknaError(
                f"The signal is too short: {n} samples. An entropy with m = {self._longest - 1} needs "
                f"{self._longest + 1}. Give a longer one."
            )
        if n > MAX_SAMPLES:
            raise SknaError(
                f"The signal is too long for an entropy: {n:,} samples, where the limit is {MAX_SAMPLES:,}. "
                "Cut it into shorter segments."
            )
        self._order = self._x.argsort()
        lowest, highest = self._x[self._order[0]], self._x[self._order[-1]]
        if not math.isfinite(lowest) or not math.isfinite(highest):  # NaN sorts last
            as_series(self._x)  # raises, and says where
        self._constant = lowest == highest  # the standard deviation of a constant can be a rounding error
        self._counted: tuple[NDArray[np.uint32], NDArray[np.uint32]] | None = None
        self._counted_at = math.nan

    def approximate(self, m: int, r: float, tolerance: float | None = None) -> Result:
        tolerance = self._tolerance(r, tolerance)
        if not tolerance:
            return math.nan, "The signal is constant, so its approximate entropy is undefined."
        counts, templates = self._counts(tolerance), len(self._x) - m
        shorter = np.log(counts[: templates + 1, m - 1] / (templates + 1)).mean()
        return float(shorter - np.log(counts[:templates, m] / templates).mean()), ""

    def sample(self, m: int, r: float, tolerance: float | None = None) -> Result:
        tolerance = self._tolerance(r, tolerance)
        if not tolerance:
            return math.nan, "The signal is constant, so its sample entropy is undefined."
        within = tolerance if len(self._x) >= _TIES_MATCH_FROM else math.nextafter(tolerance, 0)
        shorter, longer = _kernels().count_pairs(self._counts(within), int(m))
        if not longer:
            return math.nan, (
                f"No two templates of {m + 1 if shorter else m} samples match within {tolerance:.3g}, so the sample "
                f"entropy with m = {m} is undefined. Use a longer signal, a larger r or a smaller m."
            )
        return math.log(shorter / longer), ""

    def _tolerance(self, r: float, tolerance: float | None) -> float:
        """In the signal's unit; zero if it is to be a share of the spread of a constant."""
        name, value = ("r", r) if tolerance is None else ("tolerance", tolerance)
        if not 0 < value < math.inf:
            raise SknaError(f"{name} = {value} is impossible. Give a finite number above zero.")
        if tolerance is not None:
            return float(tolerance)
        if self._constant:
            return 0.0
        # np.std to the last bit, without its overhead, which is most of the time for a short signal.
        deviation = self._x - np.add.reduce(self._x) / len(self._x)
        spread = math.sqrt(np.add.reduce(deviation * deviation) / len(self._x))
        if not 1e-150 < spread < 1e150:
            raise SknaError("The signal's variance is beyond the range of a float. Scale the signal to µV.")
        return float(r) * spread

    def _counts(self, tolerance: float) -> NDArray[np.uint32]:
        if self._counted is not None and tolerance == self._counted_at:
            return self._counted[1]
        ranges, self._counted_at = _kernels().neighbours(self._x, self._order, tolerance), tolerance
        if self._counted is None or not np.array_equal(ranges, self._counted[0]):
            self._counted = ranges, _kernels().count_matches(self._order, ranges, self._longest)
        return self._counted[1]


def _as_series(x: ArrayLike) -> Floats:
    """`as_series`, but a plain array skips the search for NaN: the sort finds them for nothing."""
    series = x if type(x) is np.ndarray and x.dtype == np.float64 and x.ndim == 1 and x.size else as_series(x)
    # Each other layout would be compiled anew.
    return series if series.flags.carray else series.copy()


@functools.cache
def _kernels() -> ModuleType:
    return importlib.import_module("skna.nerve.entropy_counts")
