"""The heart: beats, their intervals, and what follows from those.

That is heart rate variability (HRV), deceleration capacity (DC), periodic repolarization dynamics (PRD) and principal
dynamic modes (PDM). Each can be called alone, and a `Heart` measures them all in any stretch of a recording.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.heart.beat_files import beats_in_xdf, read_beats
    from skna.heart.beat_series import BeatSeries, detect_in
    from skna.heart.beats import LOWEST_ECG_RATE_HZ, beats_in, detect_beats
    from skna.heart.corrections import corrected_beats
    from skna.heart.measures import Heart, Measures
    from skna.heart.modes import Pdm, pdm
    from skna.heart.prsa import deceleration_capacity
    from skna.heart.repolarization import Prd, prd
    from skna.heart.rhythms import EEG_BANDS_HZ, NO_BREATHING_RATE, breathing_bpm, eeg_powers
    from skna.heart.variability import Hrv, hrv
    from skna.heart.vcg import Leads
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "EEG_BANDS_HZ",
    "LOWEST_ECG_RATE_HZ",
    "NO_BREATHING_RATE",
    "BeatSeries",
    "Heart",
    "Hrv",
    "Leads",
    "Measures",
    "Pdm",
    "Prd",
    "beats_in",
    "beats_in_xdf",
    "breathing_bpm",
    "corrected_beats",
    "deceleration_capacity",
    "detect_beats",
    "detect_in",
    "eeg_powers",
    "hrv",
    "pdm",
    "prd",
    "read_beats",
]
