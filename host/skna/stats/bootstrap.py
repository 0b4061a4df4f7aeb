"""The AUC resampled by subject, and the test that an arm's is not inferior to the reference's."""

import enum
import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from skna.core import Floats
from skna.stats import failures
from skna.stats.basics import ALPHA, Bools, Ints, renumber, t_quantile
from skna.stats.roc import area, share_below

RESAMPLES = 2000
FEWEST_SUBJECTS = 5  # in each class: fewer have too few distinct resamples to give a standard error


class Judgement(enum.StrEnum):
    HOLDS = "holds"
    WORSE = "worse"
    CONFOUNDED = "confounded"
    TOO_FEW = "too few subjects to tell"
    NO_EFFECT = "reference does not discriminate"


@dataclass(frozen=True)
class Interval:
    """At 95 %. The limits are NaN with too few subjects."""

    auc: float
    low: float
    high: float


@dataclass(frozen=True)
class Verdict:
    verdict: Judgement
    auc: float
    reference_auc: float
    difference: float
    low: float  # each limit of the difference is one-sided at ALPHA, so the two span 90 %
    high: float
    p_inferior: float  # of the null that the arm loses the margin or more
    direction: int  # -1 where the reference is lower in the positive class


@dataclass(frozen=True)
class Loss:
    """What a cohort tells of an arm's AUC less the reference's."""

    difference: float
    error: float
    stake: float  # the reference's AUC above 0.5
    subjects: int
    count: float  # their effective number


def auc_direction(values: Floats, positive: Bools) -> int:
    return 1 if area(values, positive) >= 0.5 else -1


def resample(values: Floats, positive: Bools, subjects: Ints, seed: int) -> Floats:
    """The AUC of each resample, or NaN if it lacks a class. One seed draws the same subjects for every measure."""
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
    return np.einsum("ij,ij->i", weights @ wins, weights) / np.where(pairs > 0, pairs, np.nan)


def auc_interval(values: Floats, positive: Bools, subjects: Ints, seed: int = 0) -> Interval:
    """Student's interval on the logit scale, where the AUC's distribution is nearly symmetric."""
    auc = area(values, positive)
    if _too_few(positive, subjects):
        return Interval(auc, math.nan, math.nan)
    count = _effective_count(positive, subjects)
    unseen = failures.allowance(0, abs(auc - 0.5), count, ALPHA / 2)
    low, high = auc - unseen, auc + unseen
    if 0 < auc < 1:
        error = _standard_error(_unbiased_variance(values, positive, subjects, seed), count)
        half = t_quantile(count - 1) * error / (auc * (1 - auc))
        low = min(low, float(special.expit(special.logit(auc) - half)))
        high = max(high, float(special.expit(special.logit(auc) + half)))
    return Interval(auc, max(low, 0.0), min(high, 1.0))


def discriminates(values: Floats, positive: Bools, subjects: Ints, margin: float, seed: int = 0) -> bool:
    """In its own direction. Within the margin of chance there is no effect to lose: pure noise would hold."""
    found = auc_interval(auc_direction(values, positive) * values, positive, subjects, seed)
    return found.auc - 0.5 > margin and found.low > 0.5


def measure_loss(arm: Floats, reference: Floats, positive: Bools, subjects: Ints, seed: int = 0) -> Loss | None:
    """In the direction of the reference's effect. None with too few subjects."""
    if _too_few(positive, subjects):
        return None
    sign, count = auc_direction(reference, positive), _effective_count(positive, subjects)
    auc, reference_auc = area(sign * arm, positive), area(sign * reference, positive)
    draws, reference_draws = (resample(sign * each, positive, subjects, seed) for each in (arm, reference))
    # This variance is a little too large, which is the safe side for a verdict.
    error = _standard_error(float(np.nanvar(draws - reference_draws)), count)
    return Loss(auc - reference_auc, error, reference_auc - 0.5, len(np.unique(subjects)), count)


def judge_loss(
    arm: Floats, reference: Floats, positive: Bools, subjects: Ints, margin: float, seed: int = 0
) -> Verdict:
    """An arm can lose a little in everyone or everything in a few. To hold, it must pass a test of each.

    The reference fixes the effect's direction, so an arm that reverses the effect has an AUC below 0.5.
    """
    sign = auc_direction(reference, positive)
    auc, reference_auc = area(sign * arm, positive), area(sign * reference, positive)
    difference, loss = auc - reference_auc, measure_loss(arm, reference, positive, subjects, seed)
    if not loss:
        return Verdict(Judgement.TOO_FEW, auc, reference_auc, difference, math.nan, math.nan, math.nan, sign)
    count, stake, error = loss.count, loss.stake, loss.error
    half = t_quantile(count - 1, ALPHA) * error
    low = difference - max(half, failures.allowance(-difference, stake, count, ALPHA))
    high = difference + max(half, failures.allowance(0, stake, count, ALPHA))
    if not discriminates(reference, positive, subjects, margin, seed):
        verdict = Judgement.NO_EFFECT
    elif low > -margin:
        verdict = Judgement.HOLDS
    else:
        verdict = Judgement.WORSE if high < -margin else Judgement.TOO_FEW
    room = difference + margin
    p_student = float(special.stdtr(count - 1, -room / error)) if error else float(room <= 0)
    p = max(p_student, failures.p_value(-difference, room, stake, count))
    return Verdict(verdict, auc, reference_auc, difference, low, high, p, sign)


@functools.lru_cache(maxsize=32)
def _weights(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)


def _too_few(positive: Bools, subjects: Ints) -> bool:
    return min(len(np.unique(subjects[which])) for which in (positive, ~positive)) < FEWEST_SUBJECTS


def _effective_count(positive: Bools, subjects: Ints) -> float:
    """Kish's, of the smaller class: the AUC weights subjects by their segments, so unequal ones count for fewer."""
    sizes = (np.bincount(subjects[which]) for which in (positive, ~positive))
    return max(min(float(each.sum() ** 2 / (each @ each)) for each in sizes), 2)


def _standard_error(variance: float, count: float) -> float:
    """The bootstrap's variance is too small by (n - 1) / n."""
    return math.sqrt(variance * count / (count - 1))


def _unbiased_variance(values: Floats, positive: Bools, subjects: Ints, seed: int) -> float:
    """An AUC varies through single subjects and through pairs of them, and resampling counts the pairs three times."""
    auc, subjects = area(values, positive), renumber(subjects)
    influences = np.empty(len(values))
    influences[positive] = (share_below(values[positive], values[~positive]) - auc) / positive.sum()
    influences[~positive] = (1 - share_below(values[~positive], values[positive]) - auc) / (~positive).sum()
    singles, draws = np.bincount(subjects, influences), resample(values, positive, subjects, seed)
    of_pairs = float(np.nanvar(draws - _weights(len(singles), seed) @ singles))
    return max(float(np.nanvar(draws)) - 2 * of_pairs, of_pairs)
