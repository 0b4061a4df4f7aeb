"""Agreement, reliability and correlation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from skna.core import Floats, SknaError
from skna.stats.basics import ALPHA, ROUNDING, Ints, means_by, renumber, t_test_p, varies

_Z = float(special.ndtri(1 - ALPHA / 2))


@dataclass(frozen=True)
class Limits:
    bias: float
    lower_limit: float
    upper_limit: float


@dataclass(frozen=True)
class Correlation:
    r: float
    df: int
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Icc:
    """Shrout and Fleiss's two-way forms."""

    agreement: float  # ICC(2,1)
    consistency: float  # ICC(3,1)
    agreement_of_mean: float  # ICC(2,k)


def bland_altman(differences: Floats, subjects: Ints) -> Limits:
    """The 95 % limits for one segment, from the variances between and within subjects (Bland and Altman 2007)."""
    subjects = renumber(subjects)
    sizes, count, bias = np.bincount(subjects), len(differences), float(differences.mean())
    if len(sizes) < 2:
        return Limits(bias, math.nan, math.nan)
    means = means_by(differences, subjects)
    between = sizes @ (means - bias) ** 2 / (len(sizes) - 1)
    within = np.sum((differences - means[subjects]) ** 2) / max(count - len(sizes), 1)
    typical_size = (count - sizes @ sizes / count) / (len(sizes) - 1)
    half = _Z * math.sqrt(within + max(between - within, 0) / typical_size)
    return Limits(bias, bias - half, bias + half)


def pearson(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if len(x) > 2 and varies(x) and varies(y) else math.nan


def repeated_correlation(x: Floats, y: Floats, subjects: Ints) -> Correlation:
    """The correlation within subjects (Bakdash and Marusich 2017), with Fisher's interval."""
    subjects = renumber(subjects)
    df = len(x) - len(np.unique(subjects)) - 1
    if df < 2:
        raise SknaError("too few subjects have repeated segments")
    dx, dy = (each - means_by(each, subjects)[subjects] for each in (x, y))
    if any(np.ptp(centred) <= ROUNDING * np.abs(each).max() for centred, each in ((dx, x), (dy, y))):
        raise SknaError("one of the two does not vary within subjects")
    r = float(np.clip(pearson(dx, dy), -1 + 1e-15, 1 - 1e-15))
    low, high = (math.tanh(math.atanh(r) + side * _Z / math.sqrt(df - 1)) for side in (-1, 1))
    return Correlation(r, df, low, high, t_test_p(r * math.sqrt(df / (1 - r * r)), df))


def icc(ratings: Floats) -> Icc:
    """A row for each target and a column for each rater. NaN where a form is undefined."""
    n, k = ratings.shape
    if min(n, k) < 2 or not varies(ratings.ravel()):
        return Icc(math.nan, math.nan, math.nan)
    rows, columns = ratings.mean(axis=1), ratings.mean(axis=0)
    targets, raters = k * rows.var(ddof=1), n * columns.var(ddof=1)
    error = np.sum((ratings - rows[:, None] - columns + ratings.mean()) ** 2) / ((n - 1) * (k - 1))
    totals = (
        targets + (k - 1) * error + k * (raters - error) / n,
        targets + (k - 1) * error,
        targets + (raters - error) / n,
    )
    least = ROUNDING * ratings.var()
    return Icc(*(float((targets - error) / total) if total > least else math.nan for total in totals))


def variation(values: Floats) -> float:
    """The coefficient of variation, which has no meaning for a measure that can be negative."""
    return (
        float(values.std(ddof=1) / values.mean()) if len(values) > 1 and 0 <= values.min() < values.sum() else math.nan
    )
