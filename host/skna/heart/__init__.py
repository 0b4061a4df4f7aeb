"""The heart: beats, their intervals, and what follows from those.

That is heart rate variability (HRV), deceleration capacity (DC), periodic repolarization dynamics (PRD) and principal
dynamic modes (PDM).
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.heart.beat_files import beats_in_xdf, read_beats
    from skna.heart.beat_series import BeatSeries, detect_in
    from skna.heart.beats import LOWEST_ECG_RATE_HZ, beats_in, detect_beats
    from skna.heart.intervals import Intervals
    from skna.heart.modes import PDM_WINDOW_S, SHORTEST_PDM_WINDOW_S, PdmFeatures, PdmWindow, pdm_windows
    from skna.heart.prsa import NO_DC_ANCHOR, PrsaCurve, deceleration, deceleration_capacity
    from skna.heart.rhythms import EEG_BANDS_HZ, breathing_rate_hz, eeg_powers
    from skna.heart.variability import HF_HZ, LF_HZ, NO_SPECTRUM, Hrv, hrv, measure_hrv, rr_spectrum
    from skna.heart.vcg import (
        NO_PRD_ANCHOR,
        Leads,
        find_leads,
        given_leads,
        repolarization_dynamics,
        t_angles_deg,
        t_vectors,
        xyz_vectors,
    )
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "EEG_BANDS_HZ",
    "HF_HZ",
    "LF_HZ",
    "LOWEST_ECG_RATE_HZ",
    "NO_DC_ANCHOR",
    "NO_PRD_ANCHOR",
    "NO_SPECTRUM",
    "PDM_WINDOW_S",
    "SHORTEST_PDM_WINDOW_S",
    "BeatSeries",
    "Hrv",
    "Intervals",
    "Leads",
    "PdmFeatures",
    "PdmWindow",
    "PrsaCurve",
    "beats_in",
    "beats_in_xdf",
    "breathing_rate_hz",
    "deceleration",
    "deceleration_capacity",
    "detect_beats",
    "detect_in",
    "eeg_powers",
    "find_leads",
    "given_leads",
    "hrv",
    "measure_hrv",
    "pdm_windows",
    "read_beats",
    "repolarization_dynamics",
    "rr_spectrum",
    "t_angles_deg",
    "t_vectors",
    "xyz_vectors",
]
