"""The statistics within and between the groups of subjects that a covariate marks."""

import itertools
import math

import numpy as np
import pandas as pd

from skna.stats import compare_unpaired, unpaired_delong_p
from skna.studies.cohort import REFERENCE, Bools, Cohort, CohortIndex, Contrast
from skna.studies.effects import auc_columns, direction, known, pain_correlation, subject_means
from skna.studies.results import Results

MOST_SUBGROUPS = 4


def find_subgroups(cohort: Cohort, threshold: float, seed: int, results: Results) -> None:
    """For each covariate that sorts the subjects into a few groups."""
    pain = cohort.pain_groups(threshold)
    contrasts = cohort.contrasts + [pain.contrast(*pair) for pair in pain.pairs]
    for name, column in cohort.covariates.items():
        codes, labels = pd.factorize(column.where(known(column)), sort=True)
        per_subject = pd.Series(codes[codes >= 0]).groupby(cohort.subjects[codes >= 0]).nunique()
        if not 2 <= len(labels) <= MOST_SUBGROUPS or per_subject.max() > 1:
            results.leave_out(
                f"Subgroups by {name}", f"it does not sort the subjects into 2 to {MOST_SUBGROUPS} groups"
            )
            continue
        members = {
            f"{label:g}" if isinstance(label, float) else str(label): codes == k for k, label in enumerate(labels)
        }
        for index in cohort.indices:
            for arm in index.arms:
                for contrast in contrasts:
                    _aucs(cohort, index, arm, contrast, name, members, seed, results)
                if np.isfinite(cohort.pain).any():
                    _correlations(cohort, index, arm, name, members, results)
            if REFERENCE in index.arms:
                _between(cohort, index, name, members, results)


def _aucs(
    cohort: Cohort,
    index: CohortIndex,
    arm: str,
    contrast: Contrast,
    name: str,
    members: dict[str, Bools],
    seed: int,
    results: Results,
) -> None:
    where, values = {"index": index.name, "contrast": contrast.name, "arm": arm}, index.arms[arm]
    found, samples = {}, {}
    for label, member in members.items():
        with results.attempt(f"Subgroup {name} = {label}", where):
            part = Contrast(contrast.name, contrast.control & member, contrast.task & member)
            sign, rows = direction(index, arm, contrast), part.rows(values)
            found[label] = auc_columns(cohort, values, part, sign, seed)
            samples[label] = sign * values[rows], part.task[rows]
            results.add("subgroups", where, {"covariate": name, "subgroup": label}, found[label])
    for one, other in itertools.combinations(found, 2):
        first, second = found[one], found[other]
        difference = second["auc"] - first["auc"]
        results.add(
            "subgroup_auc_tests",
            where,
            {"covariate": name, "subgroups": f"{other} vs {one}", "difference": difference},
            # From the two AUCs' own limits, which keeps their skew (Zou and Donner 2008).
            low=difference - math.hypot(second["auc"] - second["auc_low"], first["auc_high"] - first["auc"]),
            high=difference + math.hypot(second["auc_high"] - second["auc"], first["auc"] - first["auc_low"]),
            p_delong_ignoring_subjects=unpaired_delong_p(*samples[one], *samples[other]),
        )


def _correlations(
    cohort: Cohort, index: CohortIndex, arm: str, name: str, members: dict[str, Bools], results: Results
) -> None:
    where = {"index": index.name, "arm": arm}
    for label, member in members.items():
        with results.attempt(f"Correlation with pain where {name} = {label}", where):
            found = pain_correlation(cohort, np.where(member, index.arms[arm], np.nan))
            results.add("subgroup_correlation", where, {"covariate": name, "subgroup": label}, found)


def _between(cohort: Cohort, index: CohortIndex, name: str, members: dict[str, Bools], results: Results) -> None:
    for level, condition in enumerate(cohort.conditions.levels):
        for pair in itertools.combinations(members, 2):
            rows = [members[label] & (cohort.conditions.codes == level) for label in pair]
            means = [subject_means(cohort, index.arms[REFERENCE], each) for each in rows]
            first, second = (each[np.isfinite(each)] for each in means)
            where = {"index": index.name, "contrast": f"{pair[1]} vs {pair[0]}", "arm": REFERENCE}
            if min(len(first), len(second)) < 2:
                results.leave_out(f"Test between subgroups by {name}", "one has fewer than two subjects", where)
                continue
            sizes = {"subjects_first": len(first), "subjects_second": len(second)}
            about = {"covariate": name, "condition": condition, "difference": float(second.mean() - first.mean())}
            results.add("subgroup_tests", where, about, sizes, vars(compare_unpaired(first, second)))
