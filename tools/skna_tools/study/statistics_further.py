"""Subgroups, the entropy sweep, and classification."""

import itertools
import math

import numpy as np
import pandas as pd

from skna._checks import Floats
from skna._errors import SknaError
from skna._stats import bootstrap, classify, factors, groups
from skna._stats.basics import Bools, varies
from skna_tools.study.statistics import add_fdr, direction, known, subject_means
from skna_tools.study.statistics_data import REFERENCE, Cohort, Contrast, Index, Results, Row

MOST_SUBGROUPS = 4
# The last two are paper 002's, section 6.2. All are fixed beforehand, so no choice of features sees the test data.
FEATURES = {
    "iSKNA": ("iskna_max", "iskna_mean", "iskna_sd"),
    "TVSKNA 1": ("tvskna1_max", "tvskna1_mean", "tvskna1_sd"),
    "PSD": ("heart_lf_ms2", "heart_hf_ms2"),
    "PDM": tuple(
        f"pdm_{branch}_{name}" for branch in ("pns", "sns") for name in ("eigenvalues_ms", "lf_ms2", "hf_ms2")
    ),
}


def find_subgroups(cohort: Cohort, threshold: float, seed: int, results: Results) -> None:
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
                    found = _auc(cohort, index.arms[arm], part, direction(index, arm, contrast), seed)
                    results.add("subgroups", where, {"covariate": name, "subgroup": label}, found)
            if REFERENCE in index.arms:
                _between(cohort, index, name, members, results)


def _auc(cohort: Cohort, values: Floats, contrast: Contrast, sign: int, seed: int) -> Row:
    rows = contrast.rows(values)
    found = bootstrap.interval(sign * values[rows], contrast.task[rows], cohort.subjects[rows], seed)
    count = len(np.unique(cohort.subjects[rows]))
    return {"subjects": count, "direction": sign, "auc": found.auc, "auc_low": found.low, "auc_high": found.high}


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


def find_sweep(cohort: Cohort, seed: int, results: Results) -> None:
    for index in cohort.indices if cohort.contrasts else ():
        for arm in index.sweep:
            with results.attempt("Model of condition × m × r", {"index": index.name, "arm": arm}):
                _sweep(cohort, index, arm, seed, results)
    add_fdr(results.tables["sweep_contrasts"], "index", "arm")


def _sweep(cohort: Cohort, index: Index, arm: str, seed: int, results: Results) -> None:
    pairs = sorted(index.sweep[arm])
    grid = np.array([index.sweep[arm][pair] for pair in pairs])
    which, segment = np.nonzero(np.isfinite(grid))
    m, r = (np.unique(each, return_inverse=True)[1][which] for each in zip(*pairs, strict=True))
    levels = cohort.conditions.codes[segment]
    found = factors.crossed(grid[which, segment], [levels, m, r], cohort.subjects[segment])
    where = {"index": index.name, "arm": arm}
    for term, test in found.terms.items():
        results.add("sweep_model", where, {"term": " × ".join(("condition", "m", "r")[k] for k in term)}, vars(test))
    present = np.unique(levels).tolist()
    if present[0] != 0:
        raise SknaError("the control has no value")
    cells = np.eye(len(found.model.coefficients)).reshape(len(present), len(pairs), -1)
    for (place, level), (k, pair) in itertools.product(list(enumerate(present))[1:], enumerate(pairs)):
        contrast = cohort.conditions.contrast(0, level)
        values = index.sweep.get(REFERENCE, {}).get(pair, grid[k])
        arms = Index(index.name, index.base, index.unit, {REFERENCE: values, arm: grid[k]}, {})
        results.add(
            "sweep_contrasts",
            {**where, "contrast": contrast.name, "m": pair[0], "r": pair[1]},
            vars(found.model.contrast(cells[place, k] - cells[0, k])),
            _auc(cohort, grid[k], contrast, direction(arms, arm, contrast), seed),
        )


def feature_sets(cohort: Cohort, arm: str) -> dict[str, list[Index]]:
    """Each set that the arm has whole, for each channel."""
    named = {index.name: index for index in cohort.indices if arm in index.arms}
    channels = dict.fromkeys(index.name.removeprefix(index.base) for index in named.values())
    return {
        title + channel: [named[base + channel] for base in bases]
        for title, bases in FEATURES.items()
        for channel in channels
        if all(base + channel in named for base in bases)
    }


def find_classes(cohort: Cohort, seed: int, results: Results) -> None:
    if not feature_sets(cohort, REFERENCE):
        results.leave_out("Classification", f"none of the feature sets ({', '.join(FEATURES)}) is complete")
    for arm, contrast in itertools.product(cohort.arms, cohort.contrasts):
        for name, indices in feature_sets(cohort, arm).items():
            where = {"index": name, "contrast": contrast.name, "arm": arm}
            with results.attempt("Classification", where):
                columns = [index.arms[arm] for index in indices]
                rows = contrast.rows(*columns)
                features, positive, subjects = (
                    np.column_stack(columns)[rows],
                    contrast.task[rows],
                    cohort.subjects[rows],
                )
                if not any(map(varies, features.T)):
                    raise SknaError("every feature is constant")
                splits = {
                    "accuracy_by_subject": (subjects, classify.GROUP_SHARE),
                    "accuracy_by_experiment": (2 * subjects + positive, classify.GROUP_SHARE),
                    "accuracy_by_sample": (np.arange(len(subjects)), classify.SAMPLE_SHARE),
                }
                found = {
                    title: classify.accuracy(features, positive, classify.draw_splits(*split, seed))
                    for title, split in splits.items()
                }
                share = math.fabs(positive.mean() - 0.5) + 0.5
                results.add("classification", where, {"segments": len(subjects), "larger_class": share}, found)
