"""The heart's indices in each segment, and the cautions that go with them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skna.analysis.indices import Index
from skna.analysis.results import SegmentResult
from skna.analysis.segments import Segment
from skna.analysis.settings import Settings
from skna.analysis.verdicts import Finding
from skna.core import Floats, Signal
from skna.heart import BeatSeries, Heart, Leads, Measures, Prd

_UNITS = {"ms": "ms", "ms2": "ms^2", "bpm": "1/min", "percent": "%", "deg": "deg"}
_NOTABLE_SHARE = 0.01  # of the time
_FEWEST_ANCHORS = 20
_LEAST_NOISE_CHANGE_DEG = 0.02  # half of the effect that Liao et al. found
_MOST_LABELS = 8

_Measured = list[tuple[Segment, Measures]]


@dataclass
class HeartResult:
    beats: BeatSeries
    findings: list[Finding]
    segments: list[SegmentResult]  # the first is the whole recording
    whole: Measures
    vcg_system: str
    loop_uv: Floats | None  # the median beat: (axis, sample)
    angles_deg: Floats | None  # between the T waves at the ends of each interval


def analyse_heart(
    beats: BeatSeries, segments: Sequence[Segment], settings: Settings, leads: Leads | None, breathing: Signal | None
) -> HeartResult:
    beats = beats.by_rule(settings.ectopic)
    start_s = min(beats.times_s[0], segments[0].start_s)
    end_s = max(beats.times_s[-1], segments[0].end_s)
    heart = Heart(beats, (start_s, end_s), settings.pdm_window_s, leads, breathing)
    measured = [(segment, heart.measure(segment.start_s, segment.end_s)) for segment in segments]
    findings = [
        *_of_beats(beats, heart.untrusted_spans_s, end_s - start_s),
        *_of_prd(measured),
        *_of_prd_noise(measured[1:]),
        *_of_breathing(measured),
    ]
    results = [_with_indices(segment, measures) for segment, measures in measured]
    system = leads.system if leads else ""
    return HeartResult(beats, findings, results, measured[0][1], system, heart.loop_uv, heart.angles_deg)


def _with_indices(segment: Segment, measures: Measures) -> SegmentResult:
    indices = [
        Index(group, name, value, _UNITS.get(name.rpartition("_")[2], ""), note)
        for group, name, value, note in measures.values()
    ]
    return SegmentResult(segment, measures.hrv.coverage_percent / 100, indices=indices)


def _of_beats(beats: BeatSeries, untrusted_s: Floats, duration_s: float) -> Iterator[Finding]:
    if text := beats.intervals.rhythm_caution():
        yield Finding("ectopic", "caution", text)
    if (seconds := float(np.diff(untrusted_s).sum())) > _NOTABLE_SHARE * duration_s:
        fate = "With --ectopic none, noisy beats stay in" if beats.ectopic == "none" else "That time is left out of"
        text = (
            f"For {seconds:.0f} s in all ({seconds / duration_s:.0%} of the time), the beats are missing or too noisy "
            f"to trust. {fate} the heart's indices."
        )
        yield Finding("noisy-beats", "caution", text, tuple(map(tuple, untrusted_s.tolist())))


def _with_prd(measured: _Measured) -> list[tuple[Segment, Prd]]:
    return [(segment, each.prd) for segment, each in measured if each.prd and each.prd.anchors]


def _of_prd(measured: _Measured) -> Iterator[Finding]:
    for _, whole in _with_prd(measured[:1]):
        if whole.anchors < _FEWEST_ANCHORS:
            text = f"PRD rests on only {whole.anchors} anchors, and so reads high. Record for 2 minutes or more."
            yield Finding("few-anchors", "caution", text)
    if noise := [segment for segment, prd in _with_prd(measured) if not prd.above_noise]:
        yield _in_segments("prd-noise", "PRD is no more than noise alone would give in: {}.", noise)


def _of_prd_noise(measured: _Measured) -> Iterator[Finding]:
    """Of the pairs of segments that differ by more than chance, the one that differs most."""
    by_noise = sorted(_with_prd(measured), key=lambda each: each[1].noise_deg)
    extremes = itertools.product(by_noise[:_MOST_LABELS], by_noise[: -_MOST_LABELS - 1 : -1])
    for (quiet, low), (noisy, high) in extremes:
        if _noise_differs(low, high):
            text = (
                f"Noise alone gives a PRD of {low.noise_deg:.2f}° and of {high.noise_deg:.2f}° in: {{}}. "
                "A difference in PRD between those segments may be one of noise."
            )
            yield _in_segments("prd-noise-differs", text, [quiet, noisy])
            return


def _noise_differs(low: Prd, high: Prd) -> bool:
    by_chance = 1.2 * math.sqrt(1 / low.anchors + 1 / high.anchors)  # as a share; about 2.7 standard errors
    return high.noise_deg - low.noise_deg > max(by_chance * low.noise_deg, _LEAST_NOISE_CHANGE_DEG)


def _of_breathing(measured: _Measured) -> Iterator[Finding]:
    if outside := [segment for segment, each in measured if each.breathes_outside_hf()]:
        text = "Breathing lies outside the HF band (9-24 a minute) in: {}. There, HF does not show vagal activity."
        yield _in_segments("breathing", text, outside)


def _in_segments(code: str, text: str, segments: list[Segment]) -> Finding:
    labels = [each.label or f"{each.start_s:g}-{each.end_s:g} s" for each in segments[:_MOST_LABELS]]
    if len(segments) > _MOST_LABELS:
        labels.append(f"and {len(segments) - _MOST_LABELS} more")
    spans_s = tuple((segment.start_s, segment.end_s) for segment in segments)
    return Finding(code, "caution", text.format(", ".join(labels)), spans_s)
