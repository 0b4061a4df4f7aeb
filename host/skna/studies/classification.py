"""Choi and Gutierrez-Osuna's classifier on each arm's sets of features."""

import itertools
import math

import numpy as np

from skna.core import Floats, SknaError
from skna.stats import cross_validate, varies
from skna.studies.cohort import REFERENCE, Cohort, CohortIndex, Contrast
from skna.studies.results import Results, Row

# The last two are from their section 6.2. All are fixed beforehand, so no choice of features sees the test data.
FEATURES = {
    "iSKNA": ("iskna_max", "iskna_mean", "iskna_sd"),
    "TVSKNA 1": ("tvskna1_max", "tvskna1_mean", "tvskna1_sd"),
    "PSD": ("heart_lf_ms2", "heart_hf_ms2"),
    "PDM": tuple(
        f"pdm_{branch}_{name}" for branch in ("pns", "sns") for name in ("eigenvalues_ms", "lf_ms2", "hf_ms2")
    ),
}


def feature_sets(cohort: Cohort, arm: str) -> dict[str, list[CohortIndex]]:
    """Each set that the arm has whole, for each channel."""
    named = {index.name: index for index in cohort.indices if arm in index.arms}
    channels = dict.fromkeys(index.name.removeprefix(index.base) for index in named.values())
    return {
        title + channel: [named[base + channel] for base in bases]
        for title, bases in FEATURES.items()
        for channel in channels
        if all(base + channel in named for base in bases)
    }


def find_classification(cohort: Cohort, seed: int, results: Results) -> None:
    if not feature_sets(cohort, REFERENCE):
        results.leave_out("Classification", f"none of the feature sets ({', '.join(FEATURES)}) is complete")
    for arm, contrast in itertools.product(cohort.arms, cohort.contrasts):
        for name, indices in feature_sets(cohort, arm).items():
            where = {"index": name, "contrast": contrast.name, "arm": arm}
            with results.attempt("Classification", where):
                results.add(
                    "classification", where, _classify(cohort, [each.arms[arm] for each in indices], contrast, seed)
                )


def _classify(cohort: Cohort, columns: list[Floats], contrast: Contrast, seed: int) -> Row:
    rows = contrast.rows(*columns)
    features, positive = np.column_stack(columns)[rows], contrast.task[rows]
    if not any(map(varies, features.T)):
        raise SknaError("every feature is constant")
    classes = {"segments": len(positive), "larger_class": math.fabs(positive.mean() - 0.5) + 0.5}
    return classes | vars(cross_validate(features, positive, cohort.subjects[rows], seed))
