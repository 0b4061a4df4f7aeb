"""A study as one self-contained page."""

from pathlib import Path

from skna.reports.pages import versions, write_page
from skna.reports.study import figures, page
from skna.stats import RESAMPLES
from skna.studies import Study


def write_study(study: Study, path: Path) -> None:
    options = study.options
    chosen: dict[str, object] = {
        "margin": options.margin,
        "seed": options.seed,
        "pain threshold": options.pain_threshold,
    }
    chosen |= {"primary index": study.conclusion.primary_index, "normalize": options.normalize}
    write_page(
        "study/report.html",
        path,
        title=study.title,
        study=study,
        conclusion=study.conclusion,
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
