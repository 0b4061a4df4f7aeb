"""An analysis as one self-contained page, with tidy tables beside it."""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import jinja2

from skna.analysis import TABLES, Analysis
from skna.io import replacing, write_csv
from skna.reports.recording import heart_page, page

PAGE = "report.html"
ANALYSIS_FILES = (PAGE, *TABLES)


def write_analysis(
    analysis: Analysis, folder: Path, title: str, provenance: Mapping[str, str], warnings: list[str]
) -> None:
    """`provenance` says what was read, and how."""
    from skna.reports.recording import figures, heart_figures

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skna.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {name: metadata.version(name) for name in ("skna-wearable", "numpy", "scipy")}
    html = environment.get_template(f"recording/{PAGE}").render(
        title=title,
        analysis=analysis,
        warnings=list(dict.fromkeys(warnings)),
        settings={**provenance, **page.settings(analysis), **versions},
        files=list(TABLES),
        figures=figures,
        heart_figures=heart_figures,
        heart_page=heart_page,
        page=page,
    )
    for name, make in TABLES.items():
        write_csv(make(analysis), folder / name)
    with replacing(folder / PAGE) as scratch:
        scratch.write_text(html, "utf-8", "replace")
