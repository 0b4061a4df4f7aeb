"""The whole method on one channel: verdict, lines, muscle, envelopes, indices and bursts."""

from collections.abc import Callable, Sequence

import numpy as np

from skna.analysis import notching, verdicts
from skna.analysis.breathing import add_breathing, breath_from_qrs, measured_breath
from skna.analysis.burst_indices import add_bursts
from skna.analysis.course import Course
from skna.analysis.envelopes import MAIN_ENVELOPES, Chunker, Stretch, beats_within
from skna.analysis.gatherer import Gatherers
from skna.analysis.motion import NO_MOTION, Motion
from skna.analysis.muscle import check_muscle
from skna.analysis.results import ChannelResult
from skna.analysis.segments import Segment
from skna.analysis.settings import Settings
from skna.analysis.trace import Trace
from skna.analysis.verdicts import Finding, timed_finding
from skna.board import resample_ideally
from skna.core import Floats, Signal, density
from skna.heart import BeatSeries, detect_in
from skna.nerve import BandFilters

_LONGEST_PAUSE_S = 10


def analyse_channel(
    signal: Signal,
    segments: Sequence[Segment],
    baseline: Sequence[Segment],
    settings: Settings,
    progress: Callable[[float], None] = lambda seconds: None,
    breathing: Signal | None = None,
    corrected: BeatSeries | None = None,
    motion: Motion = NO_MOTION,
) -> ChannelResult:
    """The first segment is the whole recording."""
    rate_hz = settings.rate_for(signal.fs)
    filters = BandFilters(rate_hz, settings.bands_for(rate_hz), settings.method, settings.smoothing)
    findings, parts = verdicts.judge_channel(signal, list(filters.bands_hz.values()))
    result = ChannelResult(signal.name, signal.unit, signal.fs, rate_hz, findings, filters.bands_hz)
    beats = corrected or detect_in(signal)
    if signal.acquisition.has_electrodes:  # the edges of the test signal would pass for beats
        result.beats, result.has_heartbeat = beats, beats.is_a_heart()
    result.trace = Trace.of(signal.samples, signal.fs, signal.start_s)
    stretches = _stretches(result, signal, parts, filters)
    notches_hz = notching.choose_notches(result, stretches, segments[1:], baseline, settings)
    if signal.converter:
        notching.undo_droop_in_spectrum(result)
    result.muscle = check_muscle(signal, stretches, rate_hz, beats.times_s)
    result.findings += result.muscle.findings
    result.motion = motion.against(baseline)
    result.findings += motion.findings(signal.start_s, signal.start_s + len(signal.samples) / signal.fs)

    beats_s = beats.times_s if result.has_heartbeat else np.empty(0)
    chunker = Chunker(filters, notches_hz, settings.notch_q, beats_s, signal.fs if signal.converter else None)
    course, gatherers = Course(signal, result), Gatherers(segments, result, settings.entropy)
    for chunk in chunker.chunks(stretches):
        course.add(chunk)
        gatherers.add(chunk)
        progress(len(chunk.samples) / rate_hz)
        del chunk  # or two are held at once
    result.segments = gatherers.finish()
    if stretches:
        result.findings += _without_beats(stretches, rate_hz, beats_s) + course.findings()
        result.steps += course.steps()
    result.envelopes, result.band_sds = course.envelopes(), course.band_sds()
    for name in MAIN_ENVELOPES:
        add_bursts(result, name, course.for_bursts[name], baseline)
    from_qrs = breath_from_qrs(signal, beats_s) if result.has_heartbeat else None
    add_breathing(result, course.for_bursts["tvskna1"], measured_breath(breathing) if breathing else from_qrs)
    return result


def _without_beats(stretches: Sequence[Stretch], rate_hz: float, beats_s: Floats) -> list[Finding]:
    remedy = "Check the channel and its electrodes."
    if not beats_s.size:
        text = "No heartbeat was found: nothing shows that this is from a body, and no index is free of the heart."
        return [Finding("no-heartbeat", "caution", f"{text} {remedy}")]
    spans_s = []
    for stretch in stretches:
        count = len(stretch.samples)
        marks = np.concatenate([[0], beats_within(beats_s, stretch.start_s, count, rate_hz), [count]])
        marks_s = stretch.start_s + marks / rate_hz
        spans_s += [marks_s[at : at + 2].tolist() for at in np.flatnonzero(np.diff(marks_s) > _LONGEST_PAUSE_S)]
    return timed_finding("no-heartbeat", "No heartbeat was found", spans_s, f"Any QRS there stays in. {remedy}")


def _stretches(result: ChannelResult, signal: Signal, parts: Sequence[slice], filters: BandFilters) -> list[Stretch]:
    """The clean parts at the rate of the analysis, if they are long enough for its filters."""
    rate_hz = filters.rate_hz
    stretches = [
        Stretch(signal.start_s + part.start / signal.fs, resample_ideally(signal.samples[part], signal.fs, rate_hz))
        for part in parts
    ]
    stretches = [each for each in stretches if len(each.samples) > filters.reach]
    if parts and not stretches:
        text = f"No clean stretch lasts the {filters.reach / rate_hz:.0f} s that the filters take. Choose wider bands."
        result.findings.append(Finding("no-data", "unfit", text))
    if rate_hz != signal.fs:
        result.steps.append(f"resampled from {signal.fs:g} to {rate_hz:g} Hz")
    if signal.converter:
        result.steps.append("the ADS1299's droop undone")
    if stretches:
        result.spectrum = density([each.samples for each in stretches], rate_hz)
    return stretches
