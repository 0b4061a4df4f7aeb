"""One recording: its quality, segments, indices and bursts.

What a recording cannot support is left out, with the reason.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.analysis.artefacts import merge, runs
    from skna.analysis.burst_indices import add_bursts
    from skna.analysis.bursts import SlowEnvelope
    from skna.analysis.channel import analyse_channel
    from skna.analysis.description import describe
    from skna.analysis.envelopes import GATED, HEART_FREE, MAIN_ENVELOPES, QUIET, STILL
    from skna.analysis.finding_bursts import find_bursts
    from skna.analysis.from_board import analyse_features
    from skna.analysis.heart import HeartResult, analyse_heart
    from skna.analysis.indices import Index, Moments
    from skna.analysis.motion import MOVING_MG, Motion
    from skna.analysis.normalizing import NORMALIZATIONS, check_normalization, normalized, scales_of
    from skna.analysis.pipeline import Analysis, analyse, analyse_eeg
    from skna.analysis.results import ChannelResult, SegmentResult
    from skna.analysis.segments import Segment, from_rows, users_markers, within
    from skna.analysis.settings import Settings
    from skna.analysis.sources import Asked, Sources, open_sources
    from skna.analysis.summary import summarise
    from skna.analysis.tables import TABLES
    from skna.analysis.verdicts import judge_channel
    from skna.nerve import POWER_EDGES_HZ
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "GATED",
    "HEART_FREE",
    "MAIN_ENVELOPES",
    "MOVING_MG",
    "NORMALIZATIONS",
    "POWER_EDGES_HZ",
    "QUIET",
    "STILL",
    "TABLES",
    "Analysis",
    "Asked",
    "ChannelResult",
    "HeartResult",
    "Index",
    "Moments",
    "Motion",
    "Segment",
    "SegmentResult",
    "Settings",
    "SlowEnvelope",
    "Sources",
    "add_bursts",
    "analyse",
    "analyse_channel",
    "analyse_eeg",
    "analyse_features",
    "analyse_heart",
    "check_normalization",
    "describe",
    "find_bursts",
    "from_rows",
    "judge_channel",
    "merge",
    "normalized",
    "open_sources",
    "runs",
    "scales_of",
    "summarise",
    "users_markers",
    "within",
]
