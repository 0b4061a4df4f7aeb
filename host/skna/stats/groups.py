"""Liao et al.'s tests, on one value for each subject. A test that the data cannot support is NaN."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from skna.core import Floats
from skna.stats.basics import ALPHA, t_test_p, varies

_TRIMMED = 0.1  # at each end


@dataclass(frozen=True)
class Paired:
    higher: int
    lower: int
    p_paired_t: float
    p_shapiro: float  # of the differences


@dataclass(frozen=True)
class Unpaired:
    p_shapiro_first: float
    p_shapiro_second: float
    p_student_t: float
    p_mann_whitney: float
    test: str  # Student's where both groups pass as normal
    p: float


def shapiro_p(values: Floats) -> float:
    return float(stats.shapiro(values / np.ptp(values)).pvalue) if len(values) > 2 and varies(values) else math.nan


def compare_paired(before: Floats, after: Floats) -> Paired:
    changes, p = after - before, math.nan
    if varies(changes):
        p = t_test_p(changes.mean() / changes.std(ddof=1) * math.sqrt(len(changes)), len(changes) - 1)
    return Paired(int(np.sum(changes > 0)), int(np.sum(changes < 0)), p, shapiro_p(changes))


def typical_change(before: Floats, after: Floats) -> float:
    """A mean change that a few wild subjects cannot make or hide.

    Each array has a value for each subject, or NaN. Where most have both, only those count, in pairs.
    """
    match _samples(before, after):
        case [changes]:
            return _trimmed_mean(changes)
        case [first, second]:
            return _trimmed_mean(second) - _trimmed_mean(first)
    return math.nan


def change_p(before: Floats, after: Floats) -> float:
    """Of that change, by a test of ranks."""
    match _samples(before, after):
        case [changes]:
            return float(stats.wilcoxon(changes, method="approx").pvalue) if changes.any() else 1.0
        case [first, second]:
            return float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue)
    return math.nan


def _samples(before: Floats, after: Floats) -> list[Floats]:
    """The changes of the pairs; or else the two groups; or nothing, if one is empty."""
    changes, first, second = (each[np.isfinite(each)] for each in (after - before, before, after))
    if not (first.size and second.size):
        return []
    return [changes] if 2 * len(changes) >= max(len(first), len(second)) else [first, second]


def _trimmed_mean(values: Floats) -> float:
    """SciPy's takes forty times as long, and a study needs thousands."""
    cut = int(_TRIMMED * len(values))
    return float(np.sort(values)[cut : len(values) - cut].mean())


def compare_unpaired(first: Floats, second: Floats) -> Unpaired:
    normal, student, ranks = (shapiro_p(first), shapiro_p(second)), math.nan, math.nan
    if min(len(first), len(second)) > 1 and varies(np.append(first, second)):
        ranks = float(stats.mannwhitneyu(first, second).pvalue)
        if varies(first) or varies(second):
            df = len(first) + len(second) - 2
            pooled = (len(first) * first.var() + len(second) * second.var()) / df
            error = math.sqrt(pooled * (1 / len(first) + 1 / len(second)))
            student = t_test_p((second.mean() - first.mean()) / error, df)
    if all(p >= ALPHA for p in normal):
        return Unpaired(*normal, student, ranks, "Student t", student)
    return Unpaired(*normal, student, ranks, "Mann-Whitney", ranks)
