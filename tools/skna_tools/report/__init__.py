"""An analysis as one self-contained page, with tidy tables beside it."""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import jinja2

from skna._analysis import Analysis
from skna._files import replacing
from skna_tools.report import page, tables

PAGE = "report.html"
FILES = (PAGE, *tables.MAKERS)


def write(analysis: Analysis, folder: Path, title: str, provenance: Mapping[str, str], warnings: list[str]) -> None:
    """`provenance` says what was read, and how."""
    from skna_tools.report import figures, heart_figures  # only now, when the samples have made room for matplotlib

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    versions = {name: metadata.version(name) for name in ("skna-wearable", "numpy", "scipy")}
    html = environment.get_template(PAGE).render(
        title=title,
        analysis=analysis,
        warnings=list(dict.fromkeys(warnings)),
        settings={**provenance, **page.settings(analysis), **versions},
        files=list(tables.MAKERS),
        figures=figures,
        heart_figures=heart_figures,
        page=page,
    )
    for name, make in tables.MAKERS.items():
        tables.write_csv(make(analysis), folder / name)
    with replacing(folder / PAGE) as scratch:
        scratch.write_text(html, "utf-8", "replace")
