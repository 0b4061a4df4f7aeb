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
        convert,
        droop,
        noise_uv,
        quantise,
        resample_ideally,
        sample,
        step_uv,
    )
    from skna.board.features import ROWS_PER_S, ChainOutput, row_centres, sum_step_uv, to_features
    from skna.board.filter_design import Notch, ProfileSpec, design_profile, quantised_gains, shipped_specs, wanted_gain
    from skna.board.notches import BoardLine, NotchShape, board_lines, choose_notches
    from skna.board.prepare import MIN_SECONDS, check_signal, choose_profile, to_codes
    from skna.board.profiles import headroom, profile_json, ringing_s, save_profile, stale_profiles
    from skna.board.rows import features_of, run_signals, write_rows
    from skna.board.runner import BackEnd, Progress, empty_output, on_cmsis, pack_frames, packed_chain, run_chain
    from skna.board.validation import (
        MAX_MOBILITY_ERROR_PERCENT,
        MAX_RMS_ERROR_PERCENT,
        Agreement,
        Traces,
        Validation,
        validate_signals,
    )
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "MAX_CODE",
    "MAX_MOBILITY_ERROR_PERCENT",
    "MAX_RMS_ERROR_PERCENT",
    "MIN_SECONDS",
    "NOISE_UV",
    "ROWS_PER_S",
    "Agreement",
    "BackEnd",
    "BoardLine",
    "ChainOutput",
    "CmsisKernels",
    "Codes",
    "Notch",
    "NotchShape",
    "ProfileSpec",
    "Progress",
    "Traces",
    "Validation",
    "board_lines",
    "check_signal",
    "choose_notches",
    "choose_profile",
    "convert",
    "design_profile",
    "droop",
    "empty_output",
    "features_of",
    "headroom",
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
    "run_signals",
    "sample",
    "save_profile",
    "shipped_specs",
    "stale_profiles",
    "step_uv",
    "sum_step_uv",
    "to_codes",
    "to_features",
    "validate_signals",
    "wanted_gain",
    "write_rows",
]
