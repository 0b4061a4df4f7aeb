"""The secondary measures of Kong et al.'s study of the complexity of SKNA, defined as `antropy` defines them."""

import functools
import importlib
import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, linalg

from skna.core import Floats, SknaError, as_series, warn
from skna.nerve.entropy import Result

_ORDER, _DELAY, _KMAX = 3, 1, 10
_MOST_ORDER = 20  # so that the number of orderings fits 64 bits
_SMALLEST_WINDOW, _WINDOW_FACTOR, _FEWEST_WINDOWS = 4, 1.2, 10
_FEWEST_FOR_DFA = 58  # samples that give two sizes of window


def permutation_entropy(x: ArrayLike, order: int = _ORDER, delay: int = _DELAY, normalize: bool = False) -> float:
    """Bandt and Pompe's permutation entropy: how evenly the possible orderings of a few samples occur.

    Parameters
    ----------
    x : array_like
        One channel.
    order : int
        The number of samples that are put in order, 2 to 20. Of two that are equal, the earlier counts as lower.
    delay : int
        The distance between those samples.
    normalize : bool
        Divide by the greatest possible value, so that the result lies between 0 and 1.

    Returns
    -------
    float
        In bits, unless it is normalised.
    """
    bits = _told(_permutation(as_series(x), order, delay))
    return bits / math.log2(math.factorial(order)) if normalize else bits


def spectral_entropy(x: ArrayLike, *, normalize: bool = False) -> float:
    """The entropy of the periodogram, in bits: 0 for a pure tone, and highest for white noise.

    It does not depend on the sample rate, but it grows with the length: compare equal lengths. `normalize` divides by
    the value for a flat spectrum. For a constant it is NaN, and a warning gives the reason.
    """
    series = as_series(x)
    bits = _told(_spectral(series))
    return bits / math.log2(len(series) // 2 + 1) if normalize else bits


def svd_entropy(x: ArrayLike, order: int = _ORDER, delay: int = _DELAY, normalize: bool = False) -> float:
    """The entropy, in bits, of the singular values of `order` copies of `x`, each `delay` samples after the last.

    The parameters are those of `permutation_entropy`. The mean is not removed, so an offset lowers the result.
    """
    bits = _told(_svd(as_series(x), order, delay))
    return bits / math.log2(order) if normalize else bits


def detrended_fluctuation(x: ArrayLike) -> float:
    """The exponent of detrended fluctuation analysis (DFA): 0.5 for white noise, and 1.5 for a random walk.

    It is the slope, on logarithmic axes, of the running sum's distance from a line against the length of the line.
    The lengths go from 4 samples to a tenth of the signal, each 1.2 times the last. It needs 58 samples.
    """
    return _told(_dfa(as_series(x)))


def higuchi_fd(x: ArrayLike, kmax: int = _KMAX) -> float:
    """Higuchi's fractal dimension: 1 for a smooth curve, and 2 for white noise.

    It tells how fast the curve shortens when only every k-th sample is kept, for k from 1 to `kmax`.
    """
    return _told(_higuchi(as_series(x), kmax))


def petrosian_fd(x: ArrayLike) -> float:
    """Petrosian's fractal dimension: log N / (log N + log(N / (N + 0.4 T))), for N samples that turn T times."""
    return _told(_petrosian(as_series(x)))


def secondary_measures(x: Floats) -> dict[str, Result]:
    """All six with their defaults, by the names of their indices. It never warns, and so may run in any thread."""
    series, found = np.asarray(x, np.float64), {}
    for name, measure in _MEASURES.items():
        try:
            found[name] = measure(series)
        except SknaError as error:
            found[name] = math.nan, str(error)
    return found


def _permutation(x: Floats, order: int = _ORDER, delay: int = _DELAY) -> Result:
    copies = _delayed(x, order, delay, "permutation entropy")
    # An ordering's number has a digit for each sample: how many of the later ones are lower.
    numbers: NDArray[Any] = np.zeros(len(copies[0]), np.uint8 if math.factorial(order) < 256 else np.int64)
    for place, copy in enumerate(copies[:-1]):
        numbers *= int(order) - place
        for later in copies[place + 1 :]:
            numbers += later < copy
    return _bits(np.bincount(numbers) if numbers.dtype == np.uint8 else np.unique_counts(numbers).counts), ""


def _spectral(x: Floats) -> Result:
    _check_length(x, 2, "spectral entropy")
    if not np.ptp(x):
        return math.nan, "The signal is constant, so its spectral entropy is undefined."
    spectrum = fft.rfft(x - x.mean())
    power = spectrum.real**2 + spectrum.imag**2
    power[1 : (len(x) + 1) // 2] *= 2  # each has a twin at the negative frequency
    return _bits(power), ""


def _svd(x: Floats, order: int = _ORDER, delay: int = _DELAY) -> Result:
    copies = _delayed(x, order, delay, "SVD entropy")
    if not x.any():
        return math.nan, "The signal is all zeros, so its SVD entropy is undefined."
    return _bits(linalg.svdvals(np.array(copies).T, overwrite_a=True, check_finite=False)), ""


def _dfa(x: Floats) -> Result:
    _check_length(x, _FEWEST_FOR_DFA, "DFA exponent")
    steps = math.floor(math.log(len(x) / _FEWEST_WINDOWS / _SMALLEST_WINDOW) / math.log(_WINDOW_FACTOR))
    sizes = np.unique([math.floor(_SMALLEST_WINDOW * _WINDOW_FACTOR**step) for step in range(steps + 1)])
    squares = _sums().fluctuations(np.cumsum(x - x.mean()), sizes)
    kept = squares > 0
    if not np.ptp(x) or kept.sum() < 2:
        return math.nan, "The signal is constant, so its DFA exponent is undefined."
    return _slope(sizes[kept], np.sqrt(squares[kept])), ""


def _higuchi(x: Floats, kmax: int = _KMAX) -> Result:
    if not _is_whole(kmax) or kmax < 2:
        raise SknaError(f"kmax = {kmax!r} is impossible. Give a whole number of 2 or more, usually {_KMAX}.")
    _check_length(x, 2 * kmax, "Higuchi dimension")
    strides, steps = np.arange(1, kmax + 1), _sums().mean_steps(np.array(x), int(kmax))
    if not steps.all():
        how = f"repeats every {steps.argmin() + 1} samples" if steps[0] else "is constant"
        return math.nan, f"The signal {how}, so its Higuchi dimension is undefined."
    return -_slope(strides, steps / strides**2), ""


def _petrosian(x: Floats) -> Result:
    _check_length(x, 3, "Petrosian dimension")
    falls, count = np.signbit(np.diff(x)), len(x)
    turns = np.count_nonzero(falls[1:] != falls[:-1])
    return math.log(count) / math.log(count**2 / (count + 0.4 * turns)), ""


_MEASURES: dict[str, Callable[[Floats], Result]] = {
    "permutation_entropy": _permutation,
    "spectral_entropy": _spectral,
    "svd_entropy": _svd,
    "dfa": _dfa,
    "higuchi": _higuchi,
    "petrosian": _petrosian,
}
SECONDARY_MEASURES = tuple(_MEASURES)


def _delayed(x: Floats, order: int, delay: int, what: str) -> list[Floats]:
    if not _is_whole(order) or not 2 <= order <= _MOST_ORDER:
        raise SknaError(f"order = {order!r} is impossible. Give a whole number from 2 to {_MOST_ORDER}, usually 3.")
    if not _is_whole(delay) or delay < 1:
        raise SknaError(f"delay = {delay!r} is impossible. Give a whole number of samples, 1 or more.")
    reach = (order - 1) * delay
    _check_length(x, reach + 1, what)
    return [x[first : len(x) - reach + first] for first in range(0, reach + 1, delay)]


def _is_whole(number: object) -> bool:
    return isinstance(number, int | np.integer)


def _check_length(x: Floats, fewest: int, what: str) -> None:
    if len(x) < fewest:
        raise SknaError(f"The signal is too short: {len(x)} samples. Its {what} needs {fewest}.")


def _bits(weights: NDArray[Any]) -> float:
    """Shannon's entropy of shares in proportion to these."""
    shares = weights[weights > 0] / weights.sum()
    return abs(float(np.einsum("i,i", shares, np.log2(shares))))


def _slope(scales: NDArray[Any], values: Floats) -> float:
    """Of the least-squares line, on logarithmic axes."""
    across = np.log(scales) - np.log(scales).mean()
    return float(across @ np.log(values) / (across @ across))


def _told(result: Result) -> float:
    value, why_not = result
    if why_not:
        warn(why_not)
    return value


@functools.cache
def _sums() -> ModuleType:
    return importlib.import_module("skna.nerve.scale_sums")
