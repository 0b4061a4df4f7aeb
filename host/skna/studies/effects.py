"""The effect of the conditions and of pain on each index, in each arm."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from skna.core import Floats, SknaError
from skna.stats import (
    ModelContrast,
    RandomSlope,
    adjust_fdr,
    auc_direction,
    auc_interval,
    compare_paired,
    compare_unpaired,
    icc,
    indicators,
    means_by,
    one_way,
    random_slope,
    repeated_correlation,
    summarise_roc,
    variation,
    varies,
)
from skna.studies.cohort import REFERENCE, Bools, Cohort, CohortIndex, Contrast, Grouping
from skna.studies.results import Results, Row


def find_effects(cohort: Cohort, seed: int, results: Results) -> None:
    if not cohort.contrasts:
        results.leave_out("Every comparison", "the study has fewer than two conditions")
        return
    _compare(cohort, cohort.conditions, cohort.contrasts, "effects", seed, results)
    for index in cohort.indices if cohort.covariates else ():
        for arm in index.arms:
            with results.attempt("Model with covariates", {"index": index.name, "arm": arm}):
                _model(cohort, cohort.conditions, index, arm, cohort.covariates, results)


def find_pain(cohort: Cohort, threshold: float, seed: int, results: Results) -> None:
    if not np.isfinite(cohort.pain).any():
        results.leave_out("Pain groups and correlation", "no segment has a pain score")
        return
    grouping = cohort.pain_groups(threshold)
    if contrasts := grouping.all_contrasts:
        _compare(cohort, grouping, contrasts, "pain_groups", seed, results)
    else:
        results.leave_out("Pain groups", "every score falls in one group")
    for index in cohort.indices:
        for arm, values in index.arms.items():
            where = {"index": index.name, "arm": arm}
            with results.attempt("Correlation with pain", where):
                results.add("pain_correlation", where, pain_correlation(cohort, values))


def pain_correlation(cohort: Cohort, values: Floats) -> Row:
    rows = np.isfinite(values) & np.isfinite(cohort.pain)
    return vars(repeated_correlation(cohort.pain[rows], values[rows], cohort.subjects[rows]))


def direction(index: CohortIndex, arm: str, contrast: Contrast) -> int:
    """The reference's, unless it has no value to go by."""
    values = index.arms.get(REFERENCE, index.arms[arm])
    if not all(np.isfinite(values[group]).any() for group in (contrast.control, contrast.task)):
        values = index.arms[arm]
    rows = contrast.rows(values)
    return auc_direction(values[rows], contrast.task[rows])


def subject_means(cohort: Cohort, values: Floats, rows: Bools) -> Floats:
    rows = rows & np.isfinite(values)
    return means_by(values[rows], cohort.subjects[rows], int(cohort.subjects.max()) + 1)


def auc_columns(cohort: Cohort, values: Floats, contrast: Contrast, sign: int, seed: int) -> Row:
    rows = contrast.rows(values)
    found = auc_interval(sign * values[rows], contrast.task[rows], cohort.subjects[rows], seed)
    count = len(np.unique(cohort.subjects[rows]))
    return {"subjects": count, "direction": sign, "auc": found.auc, "auc_low": found.low, "auc_high": found.high}


def add_fdr(rows: list[Row], *family: str) -> None:
    """Across the rows that agree in the `family` columns."""
    families = defaultdict(list)
    for row in rows:
        families[tuple(row[name] for name in family)].append(row)
    for members in families.values():
        for row, p in zip(members, adjust_fdr(np.array([row["p"] for row in members])).tolist(), strict=True):
            row["p_fdr"] = p


def _compare(
    cohort: Cohort, grouping: Grouping, contrasts: list[Contrast], table: str, seed: int, results: Results
) -> None:
    for index in cohort.indices:
        for arm in index.arms:
            with results.attempt(f"Model of {grouping.name}", {"index": index.name, "arm": arm}):
                _model(cohort, grouping, index, arm, {}, results)
            for contrast in contrasts:
                where = {"index": index.name, "contrast": contrast.name, "arm": arm}
                with results.attempt("Effect", where):
                    results.add(table, where, _effect(cohort, index, arm, contrast, seed, results))
    add_fdr(results.tables[table], "contrast", "arm")


def _effect(cohort: Cohort, index: CohortIndex, arm: str, contrast: Contrast, seed: int, results: Results) -> Row:
    rows, sign = contrast.rows(index.arms[arm]), direction(index, arm, contrast)
    values, positive, subjects = index.arms[arm][rows], contrast.task[rows], cohort.subjects[rows]
    before, after = (subject_means(cohort, index.arms[arm], group) for group in (contrast.control, contrast.task))
    both = np.isfinite(before) & np.isfinite(after)
    row: Row = {"unit": index.unit, "subjects": len(np.unique(subjects)), "paired_subjects": int(both.sum())}
    sides = {"control": before[np.isfinite(before)], "task": after[np.isfinite(after)]}
    for name, means in sides.items():
        error = float(means.std(ddof=1)) / math.sqrt(len(means)) if len(means) > 1 else math.nan
        row |= {f"{name}_mean": float(means.mean()), f"{name}_se": error}
    row |= vars(compare_paired(before[both], after[both]))
    # Only where no subject is in both groups are the two independent.
    apart = None if both.any() else compare_unpaired(*sides.values())
    row |= {name: getattr(apart, name, math.nan) for name in ("p_student_t", "p_mann_whitney")}
    row |= dict.fromkeys(ModelContrast.__annotations__, math.nan)
    with results.attempt("Cohen's d and p", {"index": index.name, "contrast": contrast.name, "arm": arm}):
        row |= vars(one_way(values, positive.astype(int), subjects).pairs[0].contrast)
    found, limits = summarise_roc(sign * values, positive), auc_interval(sign * values, positive, subjects, seed)
    row |= {"direction": sign, "auc": found.auc, "auc_low": limits.low, "auc_high": limits.high} | vars(found)
    ratings = np.column_stack([before[both], after[both]])
    row |= {
        "threshold": sign * found.threshold if math.isfinite(found.threshold) else math.nan,
        "cv": sum(map(variation, sides.values())) / 2,
        "icc_subjects_3_1": icc(ratings).consistency,
        "icc_conditions_2_k": icc(ratings.T).agreement_of_mean,
    }
    row |= dict.fromkeys(RandomSlope.__annotations__, math.nan)
    with results.attempt("Model with a random slope", {"index": index.name, "contrast": contrast.name, "arm": arm}):
        if sloped := random_slope(values, positive, subjects):
            row |= vars(sloped)
    return row


def _model(
    cohort: Cohort, grouping: Grouping, index: CohortIndex, arm: str, covariates: dict[str, pd.Series], results: Results
) -> None:
    rows = np.isfinite(index.arms[arm]) & (grouping.codes >= 0)
    usable = {name: column for name, column in covariates.items() if known(column)[rows].any()}
    for column in usable.values():
        rows &= known(column)
    blocks = {name: block for name, column in usable.items() if (block := _block(column[rows])).size}
    if covariates and not blocks:
        raise SknaError("no covariate varies over the segments that have them all")
    found = one_way(index.arms[arm][rows], grouping.codes[rows], cohort.subjects[rows], list(blocks.values()))
    where = {"index": index.name, "arm": arm, "model": " + ".join([grouping.name, *blocks])}
    for term, test in zip([grouping.name, *blocks], [found.omnibus, *found.covariates], strict=True):
        results.add(
            "models",
            where,
            {"term": term},
            vars(test),
            subjects=len(np.unique(cohort.subjects[rows])),
            segments=int(rows.sum()),
            subject_sd=math.sqrt(found.model.subject_variance),
            residual_sd=math.sqrt(found.model.residual_variance),
            note="" if found.model.subject_variance else "singular: no variance between subjects",
        )
    for pair in found.pairs:
        name = grouping.contrast(pair.first, pair.second).name
        results.add("contrasts", where, {"contrast": name}, vars(pair.contrast), p_tukey=pair.p_tukey)


def known(column: pd.Series) -> Bools:
    if pd.api.types.is_numeric_dtype(column):
        return np.isfinite(column.to_numpy(float, na_value=np.nan))
    return np.array([isinstance(each, str) and each != "" for each in column.tolist()], dtype=bool)


def _block(column: pd.Series) -> Floats:
    """A covariate's columns in the design: none if it is constant."""
    if not pd.api.types.is_numeric_dtype(column):
        return indicators(pd.factorize(column)[0])[:, 1:]
    values = column.to_numpy(float)
    return ((values - values.mean()) / values.std())[:, None] if varies(values) else np.empty((len(values), 0))
