"""An analysis as one self-contained page."""

from collections.abc import Mapping
from pathlib import Path

from skna.analysis import TABLES, Analysis
from skna.reports.pages import versions, write_page
from skna.reports.recording import figures, heart_figures, heart_page, page


def write_analysis(analysis: Analysis, path: Path, provenance: Mapping[str, str], warnings: list[str]) -> None:
    """`provenance` says what was read, and how."""
    write_page(
        "recording/report.html",
        path,
        title=provenance["file"],
        analysis=analysis,
        warnings=warnings,
        settings={**provenance, **page.settings(analysis), **versions()},
        files=[f"{name}.csv" for name in TABLES],
        figures=figures,
        heart_figures=heart_figures,
        heart_page=heart_page,
        page=page,
    )
