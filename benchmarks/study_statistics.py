"""The study's statistics over simulated cohorts whose truth is known, and the time that a large report takes."""

import contextlib
import math
import sys
import time

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from skna.core import Floats, SknaError
from skna.stats import Judgement, bootstrap, factors, groups, roc, slopes
from skna.stats.basics import ALPHA, means_by
from skna.studies.statistics import StudyOptions, compute_statistics

COHORTS, SUBJECTS, MARGIN = 2000, 24, 0.05
ARMS = ("reference", "ideal-1000", "ideal-500", "board-1000", "board-500")


def shift(auc: float) -> float:
    """Between two normal classes of unit variance."""
    return math.sqrt(2) * float(special.ndtri(auc))


def slope_rejects(values: Floats, task: np.ndarray, subjects: np.ndarray) -> float:
    """NaN where the model does not apply, or cannot be fitted."""
    with contextlib.suppress(SknaError):
        if found := slopes.random_slope(values, task, subjects):
            return float(found.p_random_slope < ALPHA)
    return math.nan


def trial(rng: np.random.Generator, repeats: int, kept: float) -> dict[str, float]:
    """One cohort, with half its variance between subjects. An arm's noise correlates 0.8 with the reference's."""
    subjects = np.repeat(np.arange(SUBJECTS), 2 * repeats)
    task = np.tile(np.arange(2 * repeats) >= repeats, SUBJECTS)
    rows = rng.random(len(task)) < kept
    subjects, task = subjects[rows], task[rows]

    def noise() -> Floats:
        return (rng.normal(size=SUBJECTS)[subjects] + rng.normal(size=len(task))) / math.sqrt(2)

    null = noise()
    other = 0.8 * null + 0.6 * noise()
    values, seed = null + shift(0.75) * task, int(rng.integers(8))
    verdict = bootstrap.judge_loss(other + shift(0.75 - MARGIN) * task, values, task, subjects, MARGIN, seed)
    high = bootstrap.judge_loss(
        other + shift(0.9 - MARGIN) * task, null + shift(0.9) * task, task, subjects, MARGIN, seed
    )
    limits, delong = bootstrap.auc_interval(values, task, subjects, seed), roc.summarise_roc(values, task)
    chance = bootstrap.auc_interval(null, task, subjects, seed)
    effect = factors.one_way(values, task.astype(int), subjects).pairs[0].contrast
    three = factors.one_way(null, rng.integers(3, size=len(task)), subjects)
    # Outside the model: each subject has a response of their own, which averages zero.
    sloped = null + task * rng.normal(0, math.sqrt(0.5), SUBJECTS)[subjects]
    before, after = (means_by(sloped[which], subjects[which], SUBJECTS) for which in (~task, task))
    both = np.isfinite(before + after)
    # The hardest case for a bootstrap: a perfect reference, and an arm that fails only in a few subjects.
    coins = rng.spawn(1)[0]
    failing = (coins.random(SUBJECTS) < 2 * MARGIN)[subjects]
    guessed = np.where(failing, coins.random(len(task)) < 0.5, task)
    rare = bootstrap.judge_loss(null + 50 * guessed, null + 50 * task, task, subjects, MARGIN, seed)
    # The arm misses the response in some subjects; or it is weaker in all, and subjects differ in their response.
    missed = {}
    for auc in (0.75, 0.9):
        seen = task & (coins.random(SUBJECTS) >= MARGIN / (auc - 0.5))[subjects]
        missed[auc] = bootstrap.judge_loss(
            null + shift(auc) * seen, null + shift(auc) * task, task, subjects, MARGIN, seed
        )
    response, spread = sloped - null, math.sqrt(2.5 / 2)
    weaker, stronger = other + response + spread * shift(0.75 - MARGIN) * task, sloped + spread * shift(0.75) * task
    unequal = bootstrap.judge_loss(weaker, stronger, task, subjects, MARGIN, seed)
    twin = 0.95 * null + math.sqrt(1 - 0.95**2) * (other - 0.8 * null) / 0.6
    equal = bootstrap.judge_loss(twin + shift(0.95) * task, null + shift(0.95) * task, task, subjects, MARGIN, seed)
    return {
        "mixed model rejects (3-7)": factors.one_way(null, task.astype(int), subjects).omnibus.p < ALPHA,
        "omnibus of 3 rejects (3-7)": three.omnibus.p < ALPHA,
        "any Tukey pair rejects (3-7)": min(pair.p_tukey for pair in three.pairs) < ALPHA,
        "holds at the margin, AUC 0.75 (3-7)": verdict.verdict == Judgement.HOLDS,
        "worse at the margin, AUC 0.75 (3-7)": verdict.verdict == Judgement.WORSE,
        "holds at the margin, AUC 0.9 (3-7)": high.verdict == Judgement.HOLDS,
        "holds at the margin, rare failures (3-7)": rare.verdict == Judgement.HOLDS,
        "rare failures leave no trace": bool((guessed == task).all()),
        "holds at the margin, missed responses, AUC 0.75 (3-7)": missed[0.75].verdict == Judgement.HOLDS,
        "holds at the margin, missed responses, AUC 0.9 (3-7)": missed[0.9].verdict == Judgement.HOLDS,
        "holds at the margin, unequal responses (3-7)": unequal.verdict == Judgement.HOLDS,
        "holds with no loss, AUC 0.95, r 0.95": equal.verdict == Judgement.HOLDS,
        "bootstrap rejects AUC 0.5 (3-7)": not chance.low <= 0.5 <= chance.high,
        "bootstrap covers AUC 0.75 (92-98)": limits.low <= 0.75 <= limits.high,
        "interval covers d (92-98)": effect.d_low <= shift(0.75) <= effect.d_high,
        "DeLong covers AUC 0.75": delong.delong_low <= 0.75 <= delong.delong_high,
        "unequal responses: model rejects": factors.one_way(sloped, task.astype(int), subjects).omnibus.p < ALPHA,
        "unequal responses: random slope rejects (3-7)": slope_rejects(sloped, task, subjects),
        "equal responses: random slope rejects (3-7)": slope_rejects(null, task, subjects),
        "unequal responses: paired t rejects": groups.compare_paired(before[both], after[both]).p_paired_t < ALPHA,
    }


def large_table(rng: np.random.Generator) -> pd.DataFrame:
    """60 indices in 5 arms, with 4 conditions, pain scores and two covariates."""
    conditions = ["baseline", "valsalva", "baseline", "stroop", "pain", "pain"]
    subjects, size = np.repeat(np.arange(SUBJECTS), 6), 6 * SUBJECTS
    segments = pd.DataFrame({"subject": subjects.astype(str), "segment": range(size), "channel": "ecg", "unit": "uV"})
    segments["condition"] = pd.Categorical(conditions * SUBJECTS, list(dict.fromkeys(conditions)))
    segments["pain"] = np.tile([0, np.nan, 0, np.nan, 2, 7], SUBJECTS)
    segments["covariate_age"] = rng.integers(20, 60, SUBJECTS)[subjects]
    segments["covariate_sex"] = np.where(subjects % 2, "f", "m")
    names = [f"{envelope}_{name}" for envelope in ("iskna", "tvskna1") for name in ("max", "mean", "sd")]
    parts, effect = [], np.tile([0, 3, 0, 0.3, 1, 2], SUBJECTS)
    for name in names + [f"index_{k}" for k in range(54)]:
        noise = 10 + rng.normal(size=SUBJECTS)[subjects] * 0.6 + rng.normal(size=size) * 0.6
        for arm, gain in zip(ARMS, (1, 1, 0.7, 0.95, 0.3), strict=True):
            values = noise + gain * effect + (arm != "reference") * rng.normal(0, 0.1, size)
            parts.append(segments.assign(arm=arm, index=name, m=np.nan, r=np.nan, value=values))
    return pd.concat(parts)


def main() -> None:
    rng = np.random.default_rng(0)
    if "--report" in sys.argv:
        table, start = large_table(rng), time.process_time()
        compute_statistics(table, StudyOptions(), {})
        print(f"60 indices, 5 arms, 3 contrasts, pain and covariates: {time.process_time() - start:.1f} s of CPU")
        return
    designs = {"1 segment a condition": (1, 1.0), "3 segments, 20 % missing": (3, 0.8)}
    shares = {
        name: 100 * pd.DataFrame([trial(rng, *design) for _ in range(COHORTS)]).mean()
        for name, design in designs.items()
    }
    print(f"Per cent of {COHORTS} cohorts of {SUBJECTS} (target)\n{pd.DataFrame(shares).round(1).to_string()}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
