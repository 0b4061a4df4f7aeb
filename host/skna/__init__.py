"""Skin sympathetic nerve activity (SKNA) from ECG. The names in `__all__` are the whole public interface."""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.analysis import find_bursts
    from skna.analyzing import AnalysisResult, analyze
    from skna.board import Chain
    from skna.core import Event, Recording, Signal, SknaError, SknaWarning
    from skna.heart import Hrv, Pdm, Prd, deceleration_capacity, detect_beats, hrv, pdm, prd
    from skna.io import read
    from skna.live import BoardStatus, Recorder, record
    from skna.nerve import (
        approximate_entropy,
        band_powers,
        detrended_fluctuation,
        find_lines,
        higuchi_fd,
        hjorth,
        iskna,
        katz_fd,
        permutation_entropy,
        petrosian_fd,
        remove_qrs,
        sample_entropy,
        spectral_entropy,
        svd_entropy,
        tvskna,
    )
    from skna.running import ValidationResult, run, validate
    from skna.studying import StudyResult, run_study
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "AnalysisResult",
    "BoardStatus",
    "Chain",
    "Event",
    "Hrv",
    "Pdm",
    "Prd",
    "Recorder",
    "Recording",
    "Signal",
    "SknaError",
    "SknaWarning",
    "StudyResult",
    "ValidationResult",
    "analyze",
    "approximate_entropy",
    "band_powers",
    "deceleration_capacity",
    "detect_beats",
    "detrended_fluctuation",
    "find_bursts",
    "find_lines",
    "higuchi_fd",
    "hjorth",
    "hrv",
    "iskna",
    "katz_fd",
    "pdm",
    "permutation_entropy",
    "petrosian_fd",
    "prd",
    "read",
    "record",
    "remove_qrs",
    "run",
    "run_study",
    "sample_entropy",
    "spectral_entropy",
    "svd_entropy",
    "tvskna",
    "validate",
]
