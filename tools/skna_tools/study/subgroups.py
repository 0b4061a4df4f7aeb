"""The statistics within and between the groups of subjects that a covariate marks."""

import itertools

import numpy as np
import pandas as pd

from skna._stats import groups
from skna._stats.basics import Bools
from skna_tools.study.cohort import REFERENCE, Cohort, Contrast, Index
from skna_tools.study.effects import auc_columns, direction, known, subject_means
from skna_tools.study.results import Results

MOST_SUBGROUPS = 4


def find(cohort: Cohort, threshold: float, seed: int, results: Results) -> None:
    """For each covariate that sorts the subjects into a few groups."""
    pain = cohort.pain_groups(threshold)
    pairs = itertools.combinations(np.unique(pain.codes[pain.codes >= 0]).tolist(), 2)
    contrasts = cohort.contrasts + [pain.contrast(*pair) for pair in pairs]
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
            for arm, contrast, label in itertools.product(index.arms, contrasts, members):
                where = {"index": index.name, "contrast": contrast.name, "arm": arm}
                with results.attempt(f"Subgroup {name} = {label}", where):
                    part = Contrast(contrast.name, contrast.control & members[label], contrast.task & members[label])
                    found = auc_columns(cohort, index.arms[arm], part, direction(index, arm, contrast), seed)
                    results.add("subgroups", where, {"covariate": name, "subgroup": label}, found)
            if REFERENCE in index.arms:
                _between(cohort, index, name, members, results)


def _between(cohort: Cohort, index: Index, name: str, members: dict[str, Bools], results: Results) -> None:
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
            results.add("subgroup_tests", where, about, sizes, vars(groups.unpaired(first, second)))
