"""What the page shows of a heart, as rows of text."""

from skna.analysis import HeartResult
from skna.reports.recording.page import Table, indices_table, row_head

_HEART = {
    "intervals": "Intervals",
    "removed": "Removed",
    "mean_rr_ms": "RR, ms",
    "heart_rate_bpm": "Rate/min",
    "sdnn_ms": "SDNN, ms",
    "rmssd_ms": "RMSSD, ms",
    "pnn50_percent": "pNN50, %",
    "lf_ms2": "LF, ms²",
    "hf_ms2": "HF, ms²",
    "lf_hf": "LF/HF",
    "dc_ms": "DC, ms",
    "t_angle_deg": "dT, °",
    "prd_deg": "PRD, °",
    "breathing_bpm": "Breaths/min",
}
_PDM = {
    "pns_eigenvalues_ms": "PNS Σλ, ms",
    "sns_eigenvalues_ms": "SNS Σλ, ms",
    **{
        f"{branch}{band}_ms2": f"{branch[:3]} {band}, ms²".upper().replace("MS", "ms")
        for branch in ("pns_", "sns_", "")
        for band in ("lf", "hf")
    },
}


def tables(heart: HeartResult) -> list[Table]:
    segments = [(each, row_head(each)) for each in heart.segments]
    note = "Means over the windows that lie within each segment. PNS: positive modes; SNS: negative ones."
    return [
        indices_table(segments, "Heart rate variability", ["heart"], _HEART, ""),
        indices_table(segments if heart.windows else segments[:1], "Principal dynamic modes", ["pdm"], _PDM, note),
    ]
