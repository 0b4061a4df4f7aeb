"""An analysis as one self-contained page."""

from collections.abc import Mapping
from pathlib import Path

from skna.analysis import LEAST_CHANGE_PERCENT, TABLES, Analysis, baseline_text, caution_texts, conclusions
from skna.reports.pages import versions, write_page
from skna.reports.recording import (
    answer_page,
    answer_plots,
    course_plots,
    figures,
    heart_figures,
    heart_page,
    page,
    vfcdm_figures,
)


def write_analysis(analysis: Analysis, path: Path, provenance: Mapping[str, str], warnings: list[str]) -> None:
    """`provenance` says what was read, and how."""
    write_page(
        "recording/report.html",
        path,
        title=provenance["file"],
        analysis=analysis,
        answer=analysis.answer,
        conclusions=conclusions(analysis.answer),
        baseline_text=baseline_text(analysis.answer),
        cautions=caution_texts(analysis.answer),
        least_change=LEAST_CHANGE_PERCENT,
        warnings=warnings,
        settings={**provenance, **page.settings(analysis), **versions()},
        files=[f"{name}.csv" for name in TABLES],
        answer_page=answer_page,
        answer_plots=answer_plots,
        course_plots=course_plots,
        vfcdm_figures=vfcdm_figures,
        figures=figures,
        heart_figures=heart_figures,
        heart_page=heart_page,
        page=page,
    )
