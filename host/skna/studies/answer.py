"""Would the slower arm have reached the reference's conclusion?"""

from dataclasses import replace

import numpy as np
from scipy import stats

from skna.core import SknaError
from skna.stats import Judgement, bland_altman, delong_p, icc, judge_loss, pearson
from skna.studies.cohort import REFERENCE, Cohort, CohortIndex, Contrast
from skna.studies.confounds import Confounds
from skna.studies.results import Results, Row


def find_answer(cohort: Cohort, confounds: Confounds, margin: float, seed: int, results: Results) -> None:
    contrasts = cohort.contrasts
    for index in (each for each in cohort.indices if not each.base.startswith("eeg_")):  # no arm has EEG
        for arm in (each for each in cohort.arms if each != REFERENCE):
            where = {"index": index.name, "arm": arm}
            if REFERENCE not in index.arms or arm not in index.arms:
                results.leave_out(
                    "Verdict", f"the {'reference' if arm in index.arms else 'arm'} lacks the index", where
                )
                continue
            with results.attempt("Agreement", where):
                _agree(cohort, index, arm, results)
            for contrast in contrasts:
                with results.attempt("Verdict", {**where, "contrast": contrast.name}):
                    reason = _why_confounded(confounds, index, arm, contrast)
                    _judge(cohort, index, arm, contrast, reason, margin, seed, results)


def _agree(cohort: Cohort, index: CohortIndex, arm: str, results: Results) -> None:
    rows = np.isfinite(index.arms[arm]) & np.isfinite(index.arms[REFERENCE])
    if not rows.any():
        raise SknaError("no segment has a value in both arms")
    values, reference = index.arms[arm][rows], index.arms[REFERENCE][rows]
    results.add(
        "agreement",
        {"index": index.name, "arm": arm, "unit": index.unit, "segments": len(values)},
        {"reference_mean": float(reference.mean())},
        vars(bland_altman(values - reference, cohort.subjects[rows])),
        pearson=pearson(values, reference),
        spearman=pearson(stats.rankdata(values), stats.rankdata(reference)),
        icc_2_1=icc(np.column_stack([values, reference])).agreement,
    )


def _why_confounded(confounds: Confounds, index: CohortIndex, arm: str, contrast: Contrast) -> str:
    """A false effect in the reference is no conclusion to keep, and one in the arm keeps none."""
    reasons = {each: confounds.reason(index, each, contrast) for each in (arm, REFERENCE)}
    return next((f"In {each}, {reason}." for each, reason in reasons.items() if reason), "")


def _judge(
    cohort: Cohort,
    index: CohortIndex,
    arm: str,
    contrast: Contrast,
    reason: str,
    margin: float,
    seed: int,
    results: Results,
) -> None:
    rows = contrast.rows(index.arms[arm], index.arms[REFERENCE])
    values, reference = index.arms[arm][rows], index.arms[REFERENCE][rows]
    positive, subjects = contrast.task[rows], cohort.subjects[rows]
    found = judge_loss(values, reference, positive, subjects, margin, seed)
    lost = int(contrast.rows(index.arms[REFERENCE]).sum()) - len(values)
    # The segments that an arm fails on may be the hard ones, so the rest cannot vouch for it.
    if found.verdict == Judgement.HOLDS and lost > margin * (lost + len(values)):
        found = replace(found, verdict=Judgement.TOO_FEW)
    if reason:
        found = replace(found, verdict=Judgement.CONFOUNDED)
    results.add(
        "verdicts",
        {"index": index.name, "contrast": contrast.name, "arm": arm},
        vars(found),
        verdict=str(found.verdict),
        margin=margin,
        subjects=len(np.unique(subjects)),
        segments=len(values),
        segments_lost=lost,
        p_delong_ignoring_subjects=delong_p(values, reference, positive),
        reason=reason,
    )


def mark_confounded(cohort: Cohort, confounds: Confounds, contrasts: list[Contrast], effects: list[Row]) -> None:
    """An effect is published with or without a verdict, so each gets its own reason."""
    by_name = {contrast.name: contrast for contrast in contrasts}
    for row in effects:
        row["confounded"] = confounds.reason(cohort.by_name[row["index"]], row["arm"], by_name[row["contrast"]])
