"""Pages and figures, of one recording, a study or the board's chain.

A page is one HTML file that needs no network. Nothing here computes a result.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.reports.chain_figures import check_figure, draw_comparison, draw_responses
    from skna.reports.demo import write_demo
    from skna.reports.recording.report import write_analysis
    from skna.reports.study.report import write_study
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = ["check_figure", "draw_comparison", "draw_responses", "write_analysis", "write_demo", "write_study"]
