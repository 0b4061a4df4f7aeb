"""The nerve signal in floating point, as the papers define it.

That is iSKNA and TVSKNA, the narrow lines and the QRS that get into their bands, and the complexity of an envelope.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.nerve.complexity import (
        SWEEP_M,
        SWEEP_R,
        approximate_entropy,
        entropy_sweep,
        hjorth,
        katz_fd,
        sample_entropy,
    )
    from skna.nerve.envelopes import band_pass, demodulate, iskna, rectify, smooth, tvskna
    from skna.nerve.gating import GATE_S, LEAKAGE_S, gated, near_beats
    from skna.nerve.lines import (
        LOWEST_LINE_HZ,
        MIN_LINE_SECONDS,
        NOTCH_WIDTH_HZ,
        Line,
        LineSpectrum,
        find_lines,
        hum,
        measure_lines,
        notch,
    )
    from skna.nerve.synthetic import SyntheticBurst, synthetic_ecg
    from skna.nerve.vfcdm import VFCDM_REACH
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "GATE_S",
    "LEAKAGE_S",
    "LOWEST_LINE_HZ",
    "MIN_LINE_SECONDS",
    "NOTCH_WIDTH_HZ",
    "SWEEP_M",
    "SWEEP_R",
    "VFCDM_REACH",
    "Line",
    "LineSpectrum",
    "SyntheticBurst",
    "approximate_entropy",
    "band_pass",
    "demodulate",
    "entropy_sweep",
    "find_lines",
    "gated",
    "hjorth",
    "hum",
    "iskna",
    "katz_fd",
    "measure_lines",
    "near_beats",
    "notch",
    "rectify",
    "sample_entropy",
    "smooth",
    "synthetic_ecg",
    "tvskna",
]
