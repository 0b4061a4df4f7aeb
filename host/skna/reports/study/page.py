"""What the page shows of a study, as rows of text."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from skna.reports.recording.page import Table, number
from skna.stats import Judgement
from skna.studies import LEADING_INDICES, REFERENCE, CohortIndex, Row, Study

VERDICTS = {
    Judgement.HOLDS: "fit",
    Judgement.WORSE: "unfit",
    Judgement.CONFOUNDED: "confounded",
    Judgement.TOO_FEW: "caution",
    Judgement.NO_EFFECT: "moot",
}  # with their style classes
MOST_ROWS = 300
_MOST_NAMED = 6
_D = {"Cohen's d (95 %)": "cohens_d d_low d_high"}
_AUC = {"AUC (95 %, by subject)": "auc auc_low auc_high"}
_F = {"Term": "term", "F": "f", "df": "df_effect", "Error df": "df_error", "p": "p"}
_EFFECT = {
    "Unit": "unit",
    "Control": "control_mean",
    "± SE": "control_se",
    "Task": "task_mean",
    "± SE ": "task_se",
    "Higher": "higher",
    "Lower": "lower",
    **_D,
    "p": "p",
    "p, FDR": "p_fdr",
    "p, random slope": "p_random_slope",
    "p, paired t": "p_paired_t",
    "Confounded": "confounded",
}
_ROC = {
    **_AUC,
    "AUC (DeLong)": "auc delong_low delong_high",
    "Youden's J": "youden_j",
    "Balanced accuracy": "balanced_accuracy",
    "CV": "cv",
    "ICC(3,1), subjects": "icc_subjects_3_1",
    "ICC(2,k), conditions": "icc_conditions_2_k",
    "p, Shapiro–Wilk": "p_shapiro",
}
_CORRELATION = {"r (95 %)": "r low high", "df": "df", "p": "p"}
_CONTRAST = {"Contrast": "contrast"}
# A heading names one column, or an estimate and its limits.
COLUMNS = {
    "effect": _EFFECT,
    "roc": _ROC,
    "agreement": {
        "Arm": "arm",
        "Unit": "unit",
        "Reference mean": "reference_mean",
        "Bias (95 % limits)": "bias lower_limit upper_limit",
        "Pearson": "pearson",
        "Spearman": "spearman",
        "ICC(2,1)": "icc_2_1",
    },
    "models": {"Model": "model", **_F, "Subjects": "subjects", "Note": "note"},
    "contrasts": {"Model": "model", **_CONTRAST, "Estimate": "estimate", **_D, "p, Tukey": "p_tukey"},
    "pain_groups": {
        **_CONTRAST,
        "Subjects": "subjects",
        **_D,
        "p": "p",
        "p, FDR": "p_fdr",
        **_AUC,
        "Confounded": "confounded",
    },
    "pain_correlation": _CORRELATION,
    "subgroups": {**_CONTRAST, "By": "covariate", "Subgroup": "subgroup", "Subjects": "subjects", **_AUC},
    "subgroup_tests": {
        "By": "covariate",
        **_CONTRAST,
        "Condition": "condition",
        "Difference": "difference",
        "Test": "test",
        "p": "p",
    },
    "subgroup_auc_tests": {
        **_CONTRAST,
        "By": "covariate",
        "Subgroups": "subgroups",
        "Difference (95 %, by subject)": "difference low high",
        "p, DeLong": "p_delong_ignoring_subjects",
    },
    "subgroup_correlation": {"By": "covariate", "Subgroup": "subgroup", **_CORRELATION},
    "sweep_model": {"Model": "model", **_F},
    "sweep_contrasts": {**_CONTRAST, "m": "m", "r": "r", **_D, "p, FDR": "p_fdr", **_AUC},
    "classification": {
        **_CONTRAST,
        "Arm": "arm",
        "By subject": "accuracy_by_subject",
        "By experiment (leaks)": "accuracy_by_experiment",
        "By sample (leaks)": "accuracy_by_sample",
        "Larger class": "larger_class",
    },
}


@dataclass(frozen=True)
class Line:
    """One index's verdicts for one contrast."""

    index: str
    arms: dict[str, Row]


def leading(study: Study, most: int = 4) -> list[CohortIndex]:
    """The indices shown first and drawn: the primary one, and then the usual ones."""
    order = [study.conclusion.primary_index, *LEADING_INDICES]

    def rank(index: CohortIndex) -> int:
        return next((place for place, name in enumerate(order) if name in (index.name, index.base)), len(order))

    return sorted((index for index in study.cohort.indices if REFERENCE in index.arms), key=rank)[:most]


def where(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def tally(verdicts: list[Row], arm: str) -> Counter[str]:
    return Counter(row["verdict"] for row in where(verdicts, arm=arm))


def lines(verdicts: list[Row], contrast: str, only: list[CohortIndex] | None = None) -> list[Line]:
    found: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in where(verdicts, contrast=contrast):
        found[row["index"]][row["arm"]] = row
    return [Line(name, found[name]) for name in (found if only is None else [i.name for i in only]) if name in found]


def table(title: str, rows: list[Row], columns: str, note: str = "") -> Table:
    shown = COLUMNS[columns]
    cells = [[row["index"], *(cell(row, names) for names in shown.values())] for row in rows[:MOST_ROWS]]
    more = f" The first {MOST_ROWS} of {len(rows)} rows; the CSV has all." if len(rows) > MOST_ROWS else ""
    return Table(title, [], ["Index", *shown], cells, note + more)


def conditions(rows: list[Row]) -> Table:
    def percent(share: float) -> str:
        return "not checked" if math.isnan(share) else f"{share:.0%}"

    headings = [
        "Condition",
        "Subjects",
        "Heart rate, /min",
        "Muscle level",
        "Time with muscle",
        "Power in narrow lines",
        "Time moving",
    ]
    cells = [
        [
            row["condition"],
            *(number(row[name]) for name in ("subjects", "heart_rate_bpm", "muscle_level")),
            *(percent(row[name]) for name in ("muscle_share", "line_share", "motion_share")),
        ]
        for row in rows
    ]
    note = "Each of these can pass for nerve activity. Muscle level is the RMS at 65–145 Hz, in the recordings' unit."
    return Table("Heart, muscle, hum and motion in each condition", [], headings, cells, note)


def cell(row: Row, names: str) -> str:
    first, *limits = (_text(name, row[name]) for name in names.split())
    return f"{first} ({limits[0]} to {limits[1]})" if limits and limits[0] != "–" else first


def _text(name: str, value: str | float) -> str:
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return "–"
    if name == "p" or name.startswith("p_"):
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    return f"{value:.3f}" if "auc" in name or name in ("low", "high", "delong_low", "delong_high") else number(value)


def left_out(rows: list[Row]) -> list[str]:
    """One sentence for each statistic and reason."""
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        found[row["what"], row["reason"]].append(row)
    sentences = []
    for (what, reason), members in found.items():
        places = "; ".join(filter(None, (_some([row[key] for row in members]) for key in ("index", "contrast", "arm"))))
        sentences.append(f"{what}: {reason}" + (f" ({places})." if places else "."))
    return sentences


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(filter(None, names)))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
