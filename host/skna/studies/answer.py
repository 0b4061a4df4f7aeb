"""Would the slower arm have reached the reference's conclusion?"""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from skna.core import SknaError
from skna.stats import (
    Judgement,
    bland_altman,
    delong_p,
    icc,
    judge_loss,
    measure_loss,
    more_subjects,
    more_subjects_if_no_loss,
    pearson,
)
from skna.studies.cohort import REFERENCE, Cohort, CohortIndex, Contrast
from skna.studies.confounds import Confound, Confounds
from skna.studies.results import Results, Row

_OF_OTHER_SENSORS = ("eeg_", "motion_")  # which no arm changes


def find_verdicts(cohort: Cohort, confounds: Confounds, margin: float, seed: int, results: Results) -> None:
    contrasts = cohort.contrasts
    for index, arm in _indices_and_arms(cohort):
        where = {"index": index.name, "arm": arm}
        if REFERENCE not in index.arms or arm not in index.arms:
            results.leave_out("Verdict", f"the {'reference' if arm in index.arms else 'arm'} lacks the index", where)
            continue
        for contrast in contrasts:
            with results.attempt("Verdict", {**where, "contrast": contrast.name}):
                confound = _why_confounded(confounds, index, arm, contrast)
                _judge(cohort, index, arm, contrast, confound, margin, seed, results)


def find_agreement(cohort: Cohort, results: Results) -> None:
    for index, arm in _indices_and_arms(cohort):
        if REFERENCE in index.arms and arm in index.arms:
            with results.attempt("Agreement", {"index": index.name, "arm": arm}):
                _agree(cohort, index, arm, results)


def _indices_and_arms(cohort: Cohort) -> list[tuple[CohortIndex, str]]:
    indices = [index for index in cohort.indices if not index.base.startswith(_OF_OTHER_SENSORS)]
    return [(index, arm) for index in indices for arm in cohort.arms if arm != REFERENCE]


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


def _why_confounded(confounds: Confounds, index: CohortIndex, arm: str, contrast: Contrast) -> Confound:
    """A false effect in the reference is no conclusion to keep, and one in the arm keeps none."""
    for each in (arm, REFERENCE):
        if found := confounds.of(index, each, contrast):
            return replace(found, reason=f"In {each}, {found.reason}.")
    return Confound()


def _judge(
    cohort: Cohort,
    index: CohortIndex,
    arm: str,
    contrast: Contrast,
    confound: Confound,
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
    lacks_too_many = lost > margin * (lost + len(values))
    more_would_help = found.verdict == Judgement.TOO_FEW and not confound and not lacks_too_many
    loss = measure_loss(values, reference, positive, subjects, seed) if more_would_help else None
    if found.verdict == Judgement.HOLDS and lacks_too_many:
        found = replace(found, verdict=Judgement.TOO_FEW)
    if confound:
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
        reason=confound.reason,
        confounded_by=confound.cause,
        more_subjects=more_subjects(loss, margin) if loss else math.nan,
        more_subjects_if_no_loss=more_subjects_if_no_loss(loss, margin) if loss else math.nan,
    )


def mark_confounded(cohort: Cohort, confounds: Confounds, contrasts: list[Contrast], effects: list[Row]) -> None:
    """An effect is published with or without a verdict, so each gets its own reason."""
    by_name = {contrast.name: contrast for contrast in contrasts}
    for row in effects:
        confound = confounds.of(cohort.by_name[row["index"]], row["arm"], by_name[row["contrast"]])
        row |= {"confounded": confound.reason, "confounded_by": confound.cause}
