"""The sums behind the fractal measures, at each scale. Importing this loads numba."""

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna.nerve.compiled import compiled_sums


@compiled_sums
def fluctuations(walk: Floats, sizes: NDArray[np.int64]) -> Floats:
    """For each size of window, the mean square of what a straight line through each window leaves."""
    found = np.empty(len(sizes))
    for scale, size in enumerate(sizes):
        ramp = np.arange(size) - (size - 1) / 2
        per_count, per_ramp = 1 / size, 12 / (size * (size * size - 1.0))
        windows, left = len(walk) // size, 0.0
        for number in range(windows):
            window = walk[number * size : (number + 1) * size]
            # The chord comes off first, or a smooth signal's small residue would be lost in rounding.
            middle, slope = (window[0] + window[-1]) / 2, (window[-1] - window[0]) / (size - 1)
            total = moment = squares = 0.0
            for i in range(len(window)):
                value = window[i] - middle - slope * ramp[i]
                total += value
                moment += value * ramp[i]
                squares += value * value
            left += squares - total * total * per_count - moment * moment * per_ramp
        found[scale] = left / (windows * size)
    return found


@compiled_sums
def mean_steps(x: Floats, longest: int) -> Floats:
    """For each stride from 1, the mean absolute step: of each subseries with that stride, and then of those."""
    found = np.zeros(longest)
    for stride in range(1, longest + 1):
        for first in range(stride):
            series, total = x[first::stride], 0.0
            for i in range(len(series) - 1):
                total += abs(series[i + 1] - series[i])
            found[stride - 1] += total / (len(series) - 1) / stride
    return found
