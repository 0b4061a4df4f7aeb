"""The statistics of a study, on plain arrays.

Whatever resamples or cross-validates does so by subject. Nothing here knows of signals, files or arms.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.stats.agreement import bland_altman, icc, pearson, repeated_correlation, variation
    from skna.stats.basics import adjust_fdr, means_by, varies
    from skna.stats.bootstrap import (
        RESAMPLES,
        Judgement,
        auc_direction,
        auc_interval,
        discriminates,
        judge_loss,
        measure_loss,
    )
    from skna.stats.classify import cross_validate, project
    from skna.stats.factors import crossed, indicators, one_way
    from skna.stats.groups import change_p, compare_paired, compare_unpaired, typical_change
    from skna.stats.mixed import ModelContrast
    from skna.stats.roc import area, delong_p, roc_curve, summarise_roc, unpaired_delong_p
    from skna.stats.sample_size import MOST_MORE_SUBJECTS, SETTLING_CHANCE, more_subjects, more_subjects_if_no_loss
    from skna.stats.slopes import RandomSlope, random_slope
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "MOST_MORE_SUBJECTS",
    "RESAMPLES",
    "SETTLING_CHANCE",
    "Judgement",
    "ModelContrast",
    "RandomSlope",
    "adjust_fdr",
    "area",
    "auc_direction",
    "auc_interval",
    "bland_altman",
    "change_p",
    "compare_paired",
    "compare_unpaired",
    "cross_validate",
    "crossed",
    "delong_p",
    "discriminates",
    "icc",
    "indicators",
    "judge_loss",
    "means_by",
    "measure_loss",
    "more_subjects",
    "more_subjects_if_no_loss",
    "one_way",
    "pearson",
    "project",
    "random_slope",
    "repeated_correlation",
    "roc_curve",
    "summarise_roc",
    "typical_change",
    "unpaired_delong_p",
    "variation",
    "varies",
]
