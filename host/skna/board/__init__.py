"""The board's arithmetic on the host.

A model of its converter feeds the board's own fixed-point chain. Here too a profile's filters are designed, and the
chain is validated against floating point.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.board.beats import run_detector
    from skna.board.cmsis import CmsisKernels
    from skna.board.converter import (
        MAX_CODE,
        NOISE_UV,
        Codes,
        droop,
        noise_uv,
        quantise,
        resample_ideally,
        sample,
        step_uv,
    )
    from skna.board.features import ROWS_PER_S, ChainOutput, row_centres, sum_step_uv, to_features
    from skna.board.filter_design import ProfileSpec, quantised_gains, wanted_gain
    from skna.board.hosted import HostedRun
    from skna.board.notches import NotchShape, design_notched, with_notches
    from skna.board.prepare import (
        MIN_SECONDS,
        ProfileSource,
        check_bands,
        check_signal,
        choose_profile,
        is_ads1299,
        to_codes,
    )
    from skna.board.profiles import headroom, profile_json, ringing_s, save_profile, stale_profiles
    from skna.board.replay import ChainRows, converted_parts, ideal_parts, run_parts
    from skna.board.rows import features_of, run_table, write_rows
    from skna.board.runner import BackEnd, Progress, empty_output, on_cmsis, pack_frames, packed_chain, run_chain
    from skna.board.streaming import Chain
    from skna.board.validation import Validation, validate_signals
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "MAX_CODE",
    "MIN_SECONDS",
    "NOISE_UV",
    "ROWS_PER_S",
    "BackEnd",
    "Chain",
    "ChainOutput",
    "ChainRows",
    "CmsisKernels",
    "Codes",
    "HostedRun",
    "NotchShape",
    "ProfileSource",
    "ProfileSpec",
    "Progress",
    "Validation",
    "check_bands",
    "check_signal",
    "choose_profile",
    "converted_parts",
    "design_notched",
    "droop",
    "empty_output",
    "features_of",
    "headroom",
    "ideal_parts",
    "is_ads1299",
    "noise_uv",
    "on_cmsis",
    "pack_frames",
    "packed_chain",
    "profile_json",
    "quantise",
    "quantised_gains",
    "resample_ideally",
    "ringing_s",
    "row_centres",
    "run_chain",
    "run_detector",
    "run_parts",
    "run_table",
    "sample",
    "save_profile",
    "stale_profiles",
    "step_uv",
    "sum_step_uv",
    "to_codes",
    "to_features",
    "validate_signals",
    "wanted_gain",
    "with_notches",
    "write_rows",
]
