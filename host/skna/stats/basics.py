"""What the statistics share: the test level, Student's t, and means by subject."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skna.core import Floats

Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

ALPHA = 0.05
# Variation below this share of the values' size is rounding error.
ROUNDING = 1e-10


def t_quantile(df: float, tail: float = ALPHA / 2) -> float:
    return float(special.stdtrit(df, 1 - tail))


def t_test_p(t: float, df: float) -> float:
    """Two-sided."""
    return float(2 * special.stdtr(df, -abs(t)))


def varies(values: Floats) -> bool:
    return len(values) > 1 and bool(np.ptp(values) > ROUNDING * np.abs(values).max())


def renumber(labels: Ints) -> Ints:
    """As 0, 1, 2 … without gaps."""
    return np.unique(labels, return_inverse=True)[1]


def means_by(values: Floats, subjects: Ints, count: int = 0) -> Floats:
    """NaN for a subject without values."""
    sizes = np.bincount(subjects, minlength=count)
    return np.bincount(subjects, values, count) / np.where(sizes, sizes, np.nan)


def adjust_fdr(p: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values. A NaN is no test, and stays NaN."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted
