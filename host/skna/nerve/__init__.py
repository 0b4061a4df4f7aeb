"""The nerve signal in floating point, as the papers define it.

That is iSKNA and TVSKNA, the narrow lines and the QRS that get into their bands, and the complexity of an envelope.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.nerve.band_filters import BandFilters
    from skna.nerve.complexity import (
        SWEEP_M,
        SWEEP_R,
        approximate_entropy,
        entropy_sweep,
        hjorth,
        katz_fd,
        sample_entropy,
    )
    from skna.nerve.envelopes import Vfcdm, band_pass, decompose, iskna, smooth, tvskna
    from skna.nerve.gating import GATE_S, LEAKAGE_S, gate_after_removal, near_beats
    from skna.nerve.lines import (
        LOWEST_LINE_HZ,
        MIN_LINE_SECONDS,
        NOTCH_WIDTH_HZ,
        Line,
        LineSpectrum,
        find_lines,
        measure_lines,
        notch,
    )
    from skna.nerve.muscle import MUSCLE_HZ, muscle_frames
    from skna.nerve.powers import POWER_EDGES_HZ, SKNA_POWER_HZ, BandPowers, Powers, band_powers
    from skna.nerve.qrs.removal import HeartPart, heart_parts, remove_qrs
    from skna.nerve.qrs.windows import high_band
    from skna.nerve.secondary import (
        SECONDARY_MEASURES,
        detrended_fluctuation,
        higuchi_fd,
        permutation_entropy,
        petrosian_fd,
        secondary_measures,
        spectral_entropy,
        svd_entropy,
    )
    from skna.nerve.synthetic import SyntheticBurst, synthetic_ecg
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "GATE_S",
    "LEAKAGE_S",
    "LOWEST_LINE_HZ",
    "MIN_LINE_SECONDS",
    "MUSCLE_HZ",
    "NOTCH_WIDTH_HZ",
    "POWER_EDGES_HZ",
    "SECONDARY_MEASURES",
    "SKNA_POWER_HZ",
    "SWEEP_M",
    "SWEEP_R",
    "BandFilters",
    "BandPowers",
    "HeartPart",
    "Line",
    "LineSpectrum",
    "Powers",
    "SyntheticBurst",
    "Vfcdm",
    "approximate_entropy",
    "band_pass",
    "band_powers",
    "decompose",
    "detrended_fluctuation",
    "entropy_sweep",
    "find_lines",
    "gate_after_removal",
    "heart_parts",
    "high_band",
    "higuchi_fd",
    "hjorth",
    "iskna",
    "katz_fd",
    "measure_lines",
    "muscle_frames",
    "near_beats",
    "notch",
    "permutation_entropy",
    "petrosian_fd",
    "remove_qrs",
    "sample_entropy",
    "secondary_measures",
    "smooth",
    "spectral_entropy",
    "svd_entropy",
    "synthetic_ecg",
    "tvskna",
]
