"""One recording: its quality, segments, indices and bursts, and what it says about its experiment.

What a recording cannot support is left out, with the reason.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.analysis.answer import CONFOUNDED, Answer, Lead, Reading
    from skna.analysis.artefacts import merge, runs
    from skna.analysis.burst_indices import add_bursts
    from skna.analysis.bursts import SlowEnvelope
    from skna.analysis.changes import LEAST_CHANGE_PERCENT, Comparison, Pool
    from skna.analysis.channel import analyse_channel
    from skna.analysis.conclusion import HEART_RATE, baseline_text, caution_texts, conclusions
    from skna.analysis.decomposition import Decomposition
    from skna.analysis.description import describe
    from skna.analysis.design import Questions
    from skna.analysis.envelopes import GATED, HEART_FREE, MAIN_ENVELOPES, QUIET, STILL
    from skna.analysis.event_locked import Tally
    from skna.analysis.finding_bursts import find_bursts
    from skna.analysis.from_board import analyse_features
    from skna.analysis.heart import HeartResult, analyse_heart
    from skna.analysis.indices import Index, Moments
    from skna.analysis.markers import users_markers
    from skna.analysis.motion import MOVING_MG, Motion
    from skna.analysis.normalizing import NORMALIZATIONS, check_normalization, normalized, scales_of
    from skna.analysis.pipeline import Analysis, analyse, analyse_eeg
    from skna.analysis.results import ChannelResult, SegmentResult
    from skna.analysis.segments import Segment, from_rows, within
    from skna.analysis.settings import Settings
    from skna.analysis.sources import Asked, Sources, open_sources
    from skna.analysis.summary import summarise
    from skna.analysis.tables import TABLES
    from skna.analysis.trace import Trace
    from skna.analysis.verdicts import judge_channel
    from skna.analysis.wording import shortened, signed
    from skna.nerve import POWER_EDGES_HZ
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "CONFOUNDED",
    "GATED",
    "HEART_FREE",
    "HEART_RATE",
    "LEAST_CHANGE_PERCENT",
    "MAIN_ENVELOPES",
    "MOVING_MG",
    "NORMALIZATIONS",
    "POWER_EDGES_HZ",
    "QUIET",
    "STILL",
    "TABLES",
    "Analysis",
    "Answer",
    "Asked",
    "ChannelResult",
    "Comparison",
    "Decomposition",
    "HeartResult",
    "Index",
    "Lead",
    "Moments",
    "Motion",
    "Pool",
    "Questions",
    "Reading",
    "Segment",
    "SegmentResult",
    "Settings",
    "SlowEnvelope",
    "Sources",
    "Tally",
    "Trace",
    "add_bursts",
    "analyse",
    "analyse_channel",
    "analyse_eeg",
    "analyse_features",
    "analyse_heart",
    "baseline_text",
    "caution_texts",
    "check_normalization",
    "conclusions",
    "describe",
    "find_bursts",
    "from_rows",
    "judge_channel",
    "merge",
    "normalized",
    "open_sources",
    "runs",
    "scales_of",
    "shortened",
    "signed",
    "summarise",
    "users_markers",
    "within",
]
