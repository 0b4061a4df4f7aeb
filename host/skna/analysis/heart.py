"""The heart's indices in each segment: HRV, DC, PDM, PRD, and the breathing that bears on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skna.analysis.indices import Index
from skna.analysis.results import SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.verdicts import Finding
from skna.core import Floats, Signal
from skna.heart import (
    HF_HZ,
    NO_DC_ANCHOR,
    NO_PRD_ANCHOR,
    NO_SPECTRUM,
    BeatSeries,
    Intervals,
    Leads,
    PdmFeatures,
    PdmWindow,
    PrsaCurve,
    breathing_rate_hz,
    deceleration,
    measure_hrv,
    pdm_windows,
    repolarization_dynamics,
    t_angles_deg,
    t_vectors,
    xyz_vectors,
)

_UNITS = {"ms": "ms", "ms2": "ms^2", "bpm": "1/min", "percent": "%"}
_MOST_REMOVED = 0.1
_FEWEST_ANCHORS = 20
_BEATS_AT_ONCE = 300
_MARGIN_S = 4


@dataclass
class HeartResult:
    beats: BeatSeries
    findings: list[Finding] = field(default_factory=list)
    segments: list[SegmentResult] = field(default_factory=list)  # the first is the whole recording
    windows: list[PdmWindow] = field(default_factory=list)
    curves: dict[str, PrsaCurve] = field(default_factory=dict)  # "dc" and "prd", of the whole
    vcg_system: str = ""
    loop_uv: Floats | None = None  # the median beat: (axis, sample)
    angles_deg: Floats | None = None  # between the T waves at the ends of each interval


def analyse_heart(
    beats: BeatSeries, segments: Sequence[Segment], pdm_window_s: int, leads: Leads | None, breathing: Signal | None
) -> HeartResult:
    result, intervals = HeartResult(beats), beats.intervals
    result.windows = pdm_windows(intervals, pdm_window_s)
    if leads:
        result.vcg_system = leads.system
        result.angles_deg, result.loop_uv = _t_angles(leads, beats)
    spans_s = np.reshape([(window.start_s, window.end_s) for window in result.windows], (-1, 2))
    for segment in segments:
        own = intervals.within(segment.start_s, segment.end_s)
        each = SegmentResult(segment, min(own.rr_ms[own.normal].sum() / 1000 / (segment.end_s - segment.start_s), 1))
        capacity_ms, curve = deceleration(own)
        result.curves.setdefault("dc", curve)
        for name, value in vars(measure_hrv(own)).items():
            why_not = NO_SPECTRUM if name.startswith(("lf_", "hf_")) else "too few normal beats"
            each.indices.append(_index("heart", name, value, why_not))
        each.indices.append(_index("heart", "dc_ms", capacity_ms, NO_DC_ANCHOR))
        if result.angles_deg is not None:
            angles_deg = result.angles_deg[np.searchsorted(intervals.end_s, own.end_s)]
            whole = Intervals(own.end_s, own.rr_ms, own.normal & np.isfinite(angles_deg))
            runs = [angles_deg[run] for run in whole.runs()]
            dynamics_deg, curve = repolarization_dynamics(runs)
            result.curves.setdefault("prd", curve)
            angle_deg = float(np.median(np.concatenate(runs))) if runs else math.nan
            each.indices.append(Index("heart", "t_angle_deg", angle_deg, "deg", "" if runs else "too few normal beats"))
            each.indices.append(Index("heart", "prd_deg", dynamics_deg, "deg", "" if curve.anchors else NO_PRD_ANCHOR))
        if breathing:
            rate_hz = breathing_rate_hz(
                breathing.samples[within(segment, breathing.start_s, breathing.fs)], breathing.fs
            )
            each.indices.append(
                _index("heart", "breathing_bpm", 60 * rate_hz, "under 20 s of breathing, or a gap in it")
            )
        inside = np.flatnonzero((spans_s[:, 0] >= segment.start_s - 1) & (spans_s[:, 1] <= segment.end_s + 1))
        for name in PdmFeatures.__annotations__:
            value = (
                float(np.mean([getattr(result.windows[i].features, name) for i in inside])) if inside.size else math.nan
            )
            each.indices.append(_index("pdm", name, value, f"no window of {pdm_window_s} s has only normal beats"))
        result.segments.append(each)
    result.findings = _findings(result)
    return result


def _index(group: str, name: str, value: float, why_not: str) -> Index:
    return Index(group, name, float(value), _UNITS.get(name.rpartition("_")[2], ""), why_not * math.isnan(value))


def _findings(result: HeartResult) -> list[Finding]:
    found, removed = [], 1 - result.beats.intervals.normal.mean()
    if removed > _MOST_REMOVED:
        text = f"{removed:.0%} of the intervals are ectopic or gaps, and are removed. HRV assumes a sinus rhythm."
        found.append(Finding("ectopic", "caution", text))
    if 0 < (anchors := result.curves["prd"].anchors if "prd" in result.curves else 0) < _FEWEST_ANCHORS:
        text = f"PRD rests on only {anchors} anchors, and so reads high. Record for 2 minutes or more."
        found.append(Finding("few-anchors", "caution", text))
    outside = [
        each.segment
        for each in result.segments
        for index in each.indices
        if index.name == "breathing_bpm" and (index.value < 60 * HF_HZ[0] or index.value > 60 * HF_HZ[1])
    ]
    if outside:
        labels = ", ".join(segment.label for segment in outside[:8])
        text = (
            f"Breathing lies outside the HF band (9-24 a minute) in: {labels}. There, HF does not show vagal activity."
        )
        found.append(Finding("breathing", "caution", text, tuple((each.start_s, each.end_s) for each in outside)))
    return found


def _t_angles(leads: Leads, beats: BeatSeries) -> tuple[Floats, Floats | None]:
    first = leads.signals[0]
    places = np.rint((beats.times_s - first.start_s) * first.fs).astype(np.intp)
    rr_ms = np.append(beats.intervals.rr_ms[:1], beats.intervals.rr_ms)
    t, loop, margin = np.full((len(places), 3), np.nan), None, round(_MARGIN_S * first.fs)
    inside = np.flatnonzero((places >= 0) & (places < len(first.samples)))
    # In stretches of beats that end at each gap, so that no filter runs across one.
    cuts = np.union1d(np.searchsorted(beats.times_s[inside], beats.gaps_s), np.arange(0, len(inside), _BEATS_AT_ONCE))
    for some in filter(len, np.split(inside, cuts.astype(int))):
        low = max(places[some[0]] - margin, 0)
        piece = np.array([signal.samples[low : places[some[-1]] + margin] for signal in leads.signals])
        broken = np.flatnonzero(~np.isfinite(piece).all(axis=0))
        start = broken[broken < places[some[0]] - low].max(initial=-1) + 1
        piece, low = piece[:, start : broken[broken >= start].min(initial=piece.shape[1])], low + start
        if piece.shape[1] > first.fs:
            xyz = xyz_vectors(leads.system, piece, first.fs)
            t[some] = t_vectors(xyz, first.fs, places[some] - low, rr_ms[some])
            if loop is None:
                around = np.arange(round(-0.1 * first.fs), round(0.45 * first.fs))
                loop = np.median(xyz.take(places[some, None] - low + around, axis=1, mode="clip"), axis=1)
    return t_angles_deg(t), loop
