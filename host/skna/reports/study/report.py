"""A study as one self-contained page."""

from pathlib import Path

from skna.reports.pages import versions, write_page
from skna.reports.study import figures, page
from skna.stats import RESAMPLES
from skna.studies import Study


def write_study(study: Study, path: Path) -> None:
    options = study.options
    chosen = {"margin": options.margin, "seed": options.seed, "pain threshold": options.pain_threshold}
    write_page(
        "study/report.html",
        path,
        title=study.title,
        cohort=study.cohort,
        tables=study.tables,
        arms=study.arms,
        options=options,
        problems=list(dict.fromkeys(study.problems)),
        settings={**study.provenance, **chosen, "resamples": RESAMPLES, **versions()},
        files=[f"{name}.csv" for name, rows in study.tables.items() if rows],
        figures=figures,
        page=page,
    )
