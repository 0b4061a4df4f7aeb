"""From a study's tidy table to all its tables of statistics."""

from dataclasses import dataclass

import pandas as pd
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from skna.analysis import check_normalization
from skna.core import SknaError
from skna.studies.answer import find_agreement, find_verdicts, mark_confounded
from skna.studies.classification import find_classification
from skna.studies.cohort import Cohort, arrange
from skna.studies.conditions import describe_conditions
from skna.studies.confounds import BandsByArm, Confounds
from skna.studies.effects import find_effects, find_pain
from skna.studies.primary import find_primary
from skna.studies.results import Results, Row
from skna.studies.scaling import AS_MEASURED, Scaling
from skna.studies.subgroups import find_subgroups
from skna.studies.sweep import find_sweep

TABLES = (
    "verdicts",
    "conditions",
    "agreement",
    "effects",
    "models",
    "contrasts",
    "pain_groups",
    "pain_correlation",
    "subgroups",
    "subgroup_tests",
    "subgroup_auc_tests",
    "subgroup_correlation",
    "sweep_model",
    "sweep_contrasts",
    "classification",
    "left_out",
)


@dataclass(frozen=True)
class StudyOptions:
    control: str | None = None  # the first condition unless given
    margin: float = 0.05  # the loss of AUC that still counts as holding
    seed: int = 0
    synthetic: bool = False
    pain_threshold: float = 4  # clinically significant from here up (Kong et al.)
    primary: str | None = None  # the index that the conclusion rests on
    normalize: str = "none"

    def __post_init__(self) -> None:
        check_normalization(self.normalize)
        if not 0 < self.margin < 0.5:
            raise SknaError(f"The margin is a loss of AUC, not {self.margin:g}. Give one between 0 and 0.5, as 0.05.")
        if not 0 < self.pain_threshold < float("inf"):
            raise SknaError(f"The pain threshold is {self.pain_threshold:g}. Give a score above 0, as 4.")
        if self.seed < 0:
            raise SknaError(f"The seed is {self.seed}. Give 0 or more.")


def compute_statistics(
    table: pd.DataFrame, options: StudyOptions, bands_hz: BandsByArm, scaling: Scaling = AS_MEASURED
) -> tuple[Cohort, dict[str, list[Row]]]:
    """`table` has a row for each segment, arm and index. Gives it as arrays, and the rows of each of `TABLES`."""
    results = Results()
    cohort = arrange(table if scaling.table is None else scaling.table, options.control, results)
    find_primary(cohort, options.primary)  # a wrong name is refused before the long work
    measured = cohort if scaling.table is None else arrange(table, options.control, Results())
    judged = cohort if scaling.judged else measured
    confounds = Confounds(cohort, measured, bands_hz, options.margin, options.seed)
    # On thousands of small products, BLAS's threads only wait for each other, worst on a busy machine.
    with threadpool_limits(1):
        describe_conditions(cohort, table, results)
        find_verdicts(judged, confounds, options.margin, options.seed, results)
        find_agreement(cohort, results)
        find_effects(cohort, options.seed, results)
        find_pain(cohort, options.pain_threshold, options.seed, results)
        mark_confounded(cohort, confounds, cohort.contrasts, results.tables["effects"])
        pain_contrasts = cohort.pain_groups(options.pain_threshold).all_contrasts
        mark_confounded(cohort, confounds, pain_contrasts, results.tables["pain_groups"])
        find_subgroups(cohort, options.pain_threshold, options.seed, results)
        find_sweep(cohort, options.pain_threshold, options.seed, results)
        find_classification(cohort, options.seed, results)
    return cohort, {name: results.tables[name] for name in TABLES}
