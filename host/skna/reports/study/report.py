"""A study as one self-contained page, with tidy tables beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from skna.core import SknaError
from skna.io import replacing, write_csv
from skna.reports.study import figures, page
from skna.stats import RESAMPLES
from skna.studies import (
    Results,
    Row,
    arrange,
    find_answer,
    find_classification,
    find_effects,
    find_pain,
    find_subgroups,
    find_sweep,
)

PAGE = "report.html"
TABLES = (
    "verdicts",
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
STUDY_FILES = (PAGE, *(f"{name}.csv" for name in TABLES))
_SUMMARY = {
    "verdicts": ("index", "contrast", "arm", "verdict", "auc", "reference_auc", "difference", "low", "high"),
    "effects": ("index", "contrast", "arm", "subjects", "higher", "lower", "cohens_d", "auc", "p"),
}


@dataclass(frozen=True)
class ArmFacts:
    name: str
    rate_hz: float
    description: str
    bytes_per_s: float
    instructions_per_sample: float | None = None


@dataclass(frozen=True)
class Options:
    control: str | None = None  # the first condition unless given
    margin: float = 0.05  # the loss of AUC that still counts as holding
    seed: int = 0
    synthetic: bool = False
    pain_threshold: float = 4  # clinically significant from here up (Kong et al.)

    def __post_init__(self) -> None:
        if not 0 < self.margin < 0.5:
            raise SknaError(f"The margin is a loss of AUC, not {self.margin:g}. Give one between 0 and 0.5, as 0.05.")
        if not 0 < self.pain_threshold < float("inf"):
            raise SknaError(f"The pain threshold is {self.pain_threshold:g}. Give a score above 0, as 4.")
        if self.seed < 0:
            raise SknaError(f"The seed is {self.seed}. Give 0 or more.")


def write_study(
    table: pd.DataFrame,
    folder: Path,
    title: str,
    arms: Sequence[ArmFacts],
    options: Options,
    provenance: Mapping[str, str],
    problems: Sequence[str],
) -> dict[str, list[Row]]:
    """`table` has a row for each segment, arm and index. Returns the verdicts and effects, with None for NaN."""
    results = Results()
    cohort = arrange(table, options.control, results)
    # On thousands of small products, BLAS's threads only wait for each other, worst on a busy machine.
    with threadpool_limits(1):
        find_answer(cohort, options.margin, options.seed, results)
        find_effects(cohort, options.seed, results)
        find_pain(cohort, options.pain_threshold, options.seed, results)
        find_subgroups(cohort, options.pain_threshold, options.seed, results)
        find_sweep(cohort, options.pain_threshold, options.seed, results)
        find_classification(cohort, options.seed, results)

    loader = jinja2.PackageLoader("skna.reports", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    versions = {name: metadata.version(name) for name in ("skna-wearable", "numpy", "scipy")}
    chosen = {"margin": options.margin, "seed": options.seed, "pain threshold": options.pain_threshold}
    html = environment.get_template(f"study/{PAGE}").render(
        title=title,
        cohort=cohort,
        tables=results.tables,
        arms=arms,
        options=options,
        problems=list(dict.fromkeys(problems)),
        settings={**provenance, **chosen, "resamples": RESAMPLES, **versions},
        files=[f"{name}.csv" for name in TABLES if results.tables[name]],
        figures=figures,
        page=page,
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name in TABLES:
        # An empty table is written too, so that none from an earlier study stays beside this page.
        rows = results.tables[name]
        columns = tuple(rows[0]) if rows else _SUMMARY.get(name, ("index", "arm"))
        write_csv([columns, *(tuple(row[column] for column in columns) for row in rows)], folder / f"{name}.csv")
    with replacing(folder / PAGE) as scratch:
        scratch.write_text(html, "utf-8", "replace")
    return {
        name: [{column: _plain(row[column]) for column in columns} for row in results.tables[name]]
        for name, columns in _SUMMARY.items()
    }


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    return None if pd.isna(value) else value
