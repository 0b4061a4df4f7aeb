"""The AUC resampled by subject, and the test that an arm's is not inferior to the reference's."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from skna._checks import Floats
from skna._stats.basics import ALPHA, Bools, Ints, renumber, t_quantile
from skna._stats.roc import area

HOLDS, WORSE, TOO_FEW = "holds", "worse", "too few subjects to tell"
NO_EFFECT = "reference does not discriminate"
RESAMPLES = 2000
FEWEST_SUBJECTS = 5  # in each class: fewer have too few distinct resamples to give a standard error


@dataclass(frozen=True)
class Interval:
    """At 95 %. The limits are NaN with too few subjects."""

    auc: float
    low: float
    high: float


@dataclass(frozen=True)
class Verdict:
    verdict: str
    auc: float
    reference_auc: float
    difference: float
    low: float  # each limit of the difference is one-sided at ALPHA, so the two span 90 %
    high: float
    p_inferior: float  # of the null that the arm loses the margin or more
    direction: int  # -1 where the reference is lower in the positive class


def direction(values: Floats, positive: Bools) -> int:
    return 1 if area(values, positive) >= 0.5 else -1


def resample(values: Floats, positive: Bools, subjects: Ints, seed: int) -> Floats:
    """The AUC of each resample that has both classes. One seed draws the same subjects for every measure."""
    subjects = renumber(subjects)
    count = int(subjects.max()) + 1
    # A resample only weights the subjects, so the wins of each over each other are counted once.
    wins = np.zeros((count, count))
    cases, owners = values[positive], subjects[positive]
    for subject in range(count):
        controls = np.sort(values[~positive & (subjects == subject)])
        beaten = controls.searchsorted(cases, "left") + controls.searchsorted(cases, "right")
        wins[:, subject] = np.bincount(owners, beaten / 2, count)
    weights = _weights(count, seed)
    pairs = (weights @ np.bincount(subjects, positive)) * (weights @ np.bincount(subjects, ~positive))
    return np.einsum("ij,ij->i", weights @ wins, weights)[pairs > 0] / pairs[pairs > 0]


def interval(values: Floats, positive: Bools, subjects: Ints, seed: int = 0) -> Interval:
    auc, count = area(values, positive), _count(positive, subjects)
    if count < FEWEST_SUBJECTS:
        return Interval(auc, math.nan, math.nan)
    return _interval(auc, resample(values, positive, subjects, seed), count)


def judge(arm: Floats, reference: Floats, positive: Bools, subjects: Ints, margin: float, seed: int = 0) -> Verdict:
    """The reference fixes the effect's direction, so an arm that reverses the effect has an AUC below 0.5."""
    sign, count = direction(reference, positive), _count(positive, subjects)
    auc, reference_auc = area(sign * arm, positive), area(sign * reference, positive)
    difference = auc - reference_auc
    if count < FEWEST_SUBJECTS:
        return Verdict(TOO_FEW, auc, reference_auc, difference, math.nan, math.nan, math.nan, sign)
    draws, reference_draws = (resample(sign * each, positive, subjects, seed) for each in (arm, reference))
    error = max(_standard_error(draws - reference_draws, count), _least_error(reference_auc, count))
    half = t_quantile(count - 1, ALPHA) * error
    low, high = difference - half, difference + half
    # Within the margin of chance, an arm of pure noise would hold.
    if reference_auc - margin <= 0.5 or _interval(reference_auc, reference_draws, count).low <= 0.5:
        verdict = NO_EFFECT
    else:
        verdict = HOLDS if low > -margin else WORSE if high < -margin else TOO_FEW
    p = float(special.stdtr(count - 1, -(difference + margin) / error)) if error else math.nan
    return Verdict(verdict, auc, reference_auc, difference, low, high, p, sign)


@functools.lru_cache(maxsize=32)
def _weights(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)


def _count(positive: Bools, subjects: Ints) -> int:
    return min(len(np.unique(subjects[which])) for which in (positive, ~positive))


def _standard_error(draws: Floats, count: int) -> float:
    """The bootstrap's variance is too small by (n - 1) / n."""
    return float(draws.std()) * math.sqrt(count / (count - 1))


def _least_error(auc: float, count: int) -> float:
    """The error that one subject at chance would cause. Perfect separation resamples to no error at all."""
    return abs(auc - 0.5) / count


def _interval(auc: float, draws: Floats, count: int) -> Interval:
    """Student's interval on the logit scale, where the AUC's distribution is nearly symmetric."""
    t = t_quantile(count - 1)
    low, high = auc - t * _least_error(auc, count), auc + t * _least_error(auc, count)
    if 0 < auc < 1:
        half = t * _standard_error(draws, count) / (auc * (1 - auc))
        low = min(low, float(special.expit(special.logit(auc) - half)))
        high = max(high, float(special.expit(special.logit(auc) + half)))
    return Interval(auc, max(low, 0.0), min(high, 1.0))
