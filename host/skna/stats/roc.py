"""ROC curves, and DeLong's inference, which takes every segment as independent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from skna.core import Floats
from skna.stats.basics import ALPHA, Bools


@dataclass(frozen=True)
class Roc:
    auc: float
    delong_low: float
    delong_high: float
    youden_j: float
    balanced_accuracy: float  # at Youden's threshold, on the data that chose it
    threshold: float  # positive from this value up


def share_below(values: Floats, others: Floats) -> Floats:
    """For each value, the share of `others` below it. A tie counts half."""
    ordered = np.sort(others)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (2 * len(others))


def area(values: Floats, positive: Bools) -> float:
    return float(share_below(values[positive], values[~positive]).mean())


def roc_curve(values: Floats, positive: Bools) -> tuple[Floats, Floats, Floats]:
    """False and true positive rates, and their thresholds from the highest down."""
    thresholds = np.append(np.inf, np.unique(values)[::-1])
    false, true = (1 - np.sort(values[which]).searchsorted(thresholds) / which.sum() for which in (~positive, positive))
    return false, true, thresholds


def summarise_roc(values: Floats, positive: Bools) -> Roc:
    """DeLong's interval is NaN where its variance is zero, as it is at an AUC of 1."""
    false, true, thresholds = roc_curve(values, positive)
    best, auc = np.argmax(true - false), area(values, positive)
    half = special.ndtri(1 - ALPHA / 2) * _standard_error(*_placements(values, positive))
    low, high = np.clip([auc - half, auc + half], 0, 1).tolist()
    j = float(true[best] - false[best])
    return Roc(auc, low, high, j, (1 + j) / 2, float(thresholds[best]))


def delong_p(first: Floats, second: Floats, positive: Bools) -> float:
    """Two-sided, for equal AUCs of two measures of the same segments (DeLong et al. 1988)."""
    cases, controls = (a - b for a, b in zip(_placements(first, positive), _placements(second, positive), strict=True))
    return float(2 * special.ndtr(-abs(cases.mean()) / _standard_error(cases, controls)))


def unpaired_delong_p(first: Floats, first_positive: Bools, second: Floats, second_positive: Bools) -> float:
    """Two-sided, for equal AUCs in two separate groups."""
    placements = _placements(first, first_positive), _placements(second, second_positive)
    if min(len(each) for group in placements for each in group) < 2:
        return math.nan
    error = math.sqrt(sum(each.var(ddof=1) / len(each) for group in placements for each in group))
    difference = placements[1][0].mean() - placements[0][0].mean()
    return float(2 * special.ndtr(-abs(difference) / error)) if error > 1e-12 else math.nan


def _placements(values: Floats, positive: Bools) -> tuple[Floats, Floats]:
    return share_below(values[positive], values[~positive]), 1 - share_below(values[~positive], values[positive])


def _standard_error(cases: Floats, controls: Floats) -> float:
    if min(len(cases), len(controls)) < 2:
        return math.nan
    error = math.sqrt(cases.var(ddof=1) / len(cases) + controls.var(ddof=1) / len(controls))
    return error if error > 1e-12 else math.nan
