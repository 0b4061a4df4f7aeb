"""What the page shows of a heart, as rows of text."""

from skna.analysis import HeartResult
from skna.reports.recording.page import Table, indices_table, row_head

_VARIABILITY = {
    "intervals": "Intervals",
    "removed": "Removed",
    "untrusted_percent": "Untrusted, %",
    "mean_rr_ms": "RR, ms",
    "heart_rate_bpm": "Rate/min",
    "sdnn_ms": "SDNN, ms",
    "rmssd_ms": "RMSSD, ms",
    "pnn50_percent": "pNN50, %",
    "dc_ms": "DC, ms",
}
_SPECTRUM = {
    "spectrum_coverage_percent": "Covered, %",
    "bridged_percent": "Bridged, %",
    "lf_ms2": "LF, ms²",
    "hf_ms2": "HF, ms²",
    "lf_hf": "LF/HF",
    "breathing_bpm": "Breaths/min",
}
_PRD = {
    "prd_deg": "PRD, °",
    "prd_noise_deg": "From noise alone, °",
    "prd_noise_limit_deg": "Its limit, °",
    "t_angle_deg": "dT, °",
    "t_angle_noise_deg": "From noise alone, °",
}
_PDM = {
    "coverage_percent": "Covered, %",
    "bridged_percent": "Bridged, %",
    "nonlinear_percent": "Nonlinear, %",
    "pns_eigenvalues_ms": "PNS Σλ, ms",
    "sns_eigenvalues_ms": "SNS Σλ, ms",
    "pns_lf_ms2": "PNS LF, ms²",
    "pns_hf_ms2": "PNS HF, ms²",
    "sns_lf_ms2": "SNS LF, ms²",
    "sns_hf_ms2": "SNS HF, ms²",
    "lf_ms2": "LF, ms²",
    "hf_ms2": "HF, ms²",
}
_NOISY = "Usable is the time in normal intervals. Untrusted is the time whose beats are missing or too noisy."
_BRIDGED = "Covered is the time that the spectrum rests on. Bridged is the share of it that is filled in."
_NOISE = (
    "Identical beats with this segment's times and noise give the PRD from noise alone, and stay under its limit 99 "
    "times in 100. A PRD under the limit shows nothing about the heart. dT is the angle from one T wave to the next."
)
_EXPERIMENTAL = (
    "Means over the windows within each segment. The paper calls the positive modes PNS and the negative ones SNS, "
    "but they have not been shown to measure either branch. Nonlinear is the share of windows whose second-order "
    "kernel explains more than it does in surrogates with the same spectrum: 5 % do by chance."
)


def tables(heart: HeartResult) -> list[Table]:
    segments = [(each, row_head(each)) for each in heart.segments]
    found = [
        indices_table(segments, "Heart rate variability", ["heart"], _VARIABILITY, _NOISY),
        indices_table(segments, "Spectrum of the intervals", ["heart"], _SPECTRUM, _BRIDGED),
    ]
    if heart.whole.prd:
        found.append(indices_table(segments, "Periodic repolarization dynamics", ["heart"], _PRD, _NOISE))
    with_modes = segments if heart.whole.pdm.windows else segments[:1]
    return [*found, indices_table(with_modes, "Principal dynamic modes (experimental)", ["pdm"], _PDM, _EXPERIMENTAL)]
