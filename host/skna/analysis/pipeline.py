"""Analyse a recording as the papers do. What it cannot support is left out, with the reason."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skna.analysis import segments as segmenting
from skna.analysis.answer import Answer
from skna.analysis.channel import analyse_channel
from skna.analysis.decomposition import decomposition_of
from skna.analysis.design import Design, Questions
from skna.analysis.from_board import analyse_features
from skna.analysis.heart import HeartResult, analyse_heart
from skna.analysis.indices import Index
from skna.analysis.markers import users_markers
from skna.analysis.motion import Motion
from skna.analysis.noise import Measured, add_noise_floor
from skna.analysis.results import ChannelResult, MotionResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.settings import Settings
from skna.analysis.sources import Sources
from skna.analysis.verdicts import Finding
from skna.core import Signal, SknaError, check_rate, stretches, warn
from skna.heart import LOWEST_ECG_RATE_HZ, BeatSeries, detect_in, eeg_powers

_USUAL_QUESTIONS = Questions()
_FEWEST_FOR_PRD = 3  # leads
_FEWEST_SPARED_BEATS = 10
_NOT_OF_ENVELOPES: dict[str, Any] = {
    "entropy": Settings.entropy,
    "pdm_window_s": Settings.pdm_window_s,
    "ectopic": Settings.ectopic,
}


@dataclass
class Analysis:
    settings: Settings
    segments: list[Segment]  # the first is the whole recording
    baseline: list[Segment]
    left_out: list[str]  # each with its reason
    notices: list[str] = field(default_factory=list)  # that it is not from a body
    channels: list[ChannelResult] = field(default_factory=list)
    hearts: list[HeartResult] = field(default_factory=list)
    eeg: dict[str, list[SegmentResult]] = field(default_factory=dict)
    motions: list[Motion] = field(default_factory=list)  # one for each accelerometer that could be used
    lone_motions: list[MotionResult] = field(default_factory=list)
    answer: Answer = field(default_factory=Answer)

    @property
    def findings(self) -> list[tuple[str, Finding]]:
        """Of every channel and heart, each with its name."""
        channels: list[ChannelResult | MotionResult] = [*self.channels, *self.lone_motions]
        of_channels = [(channel.name, finding) for channel in channels for finding in channel.findings]
        return of_channels + [(heart.beats.name, finding) for heart in self.hearts for finding in heart.findings]


def analyse(
    sources: Sources,
    settings: Settings,
    segments_from: segmenting.SegmentsFrom = None,
    window_s: float | None = None,
    baseline: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
    noise_floor: float | Sources | None = None,
    questions: Questions = _USUAL_QUESTIONS,
) -> Analysis:
    """`progress` gets the share of the whole that was just done. `noise_floor` is an aSKNA, or a recording of noise."""
    floor = _measured_noise(noise_floor, settings) if isinstance(noise_floor, Sources) else noise_floor
    whole = _whole(sources)
    segments, design = _design(sources, whole, segments_from, window_s, baseline)
    rest = design.baseline
    if questions.normalize == "baseline" and not rest:
        raise SknaError("There is no baseline to normalise to. Give --baseline, or use --normalize variance.")
    measured = segments + [each for each in rest[:1] if each not in segments]  # a baseline that is a span of time
    analysis, detected = Analysis(settings, segments, rest, list(sources.left_out)), []
    analysis.notices = sources.recording.notices
    total_s = sum(len(signal.samples) / signal.fs for signal in sources.ecg if not signal.kind)
    if any(signal.kind for signal in sources.ecg) and replace(settings, **_NOT_OF_ENVELOPES) != Settings():
        warn("Bands, method, smoothing, notches and resampling do not apply to the features that a board computed.")
    for signal in sources.ecg:
        if _has_skna(signal):
            result = _channel(sources, signal, measured, rest, settings, lambda seconds: progress(seconds / total_s))
            if settings.method == "vfcdm" and not signal.kind and result.segments[0].usable:
                around_s = design.first_stimulus_s or whole.start_s
                result.decomposition = decomposition_of(signal, around_s, result.rate_hz, result.bands_hz["tvskna1"])
            add_noise_floor(result, signal, floor, settings.method)
            analysis.channels.append(result)
            detected += [result.beats] if result.beats else []
        else:
            analysis.left_out.append(f"SKNA: at {signal.fs:g} Hz there is none to measure. Record at 500 Hz or more.")
            if signal.fs >= LOWEST_ECG_RATE_HZ:
                detected.append(sources.corrected.get(signal.name) or detect_in(signal))
    _add_hearts(analysis, sources, detected, measured)
    analysis.answer = Answer.of(design, analysis.channels, analysis.hearts, questions, settings.smoothing)
    for results in [each.segments for each in analysis.channels] + [each.segments for each in analysis.hearts]:
        del results[len(segments) :]
    _add_motions(analysis, sources)
    analysis.eeg = {signal.name: [analyse_eeg(signal, segment) for segment in segments] for signal in sources.eeg}
    analysis.left_out = list(dict.fromkeys(analysis.left_out))
    if not (analysis.channels or analysis.hearts or analysis.eeg):
        raise SknaError("There is nothing to analyse. " + " ".join(analysis.left_out))
    return analysis


def _design(
    sources: Sources, whole: Segment, source: segmenting.SegmentsFrom, window_s: float | None, baseline: str | None
) -> tuple[list[Segment], Design]:
    """And the segments, of which the first is the whole."""
    events, has_skna = sources.recording.events, any(_has_skna(signal) for signal in sources.ecg)
    usual_s = segmenting.WINDOW_S if has_skna else segmenting.HEART_WINDOW_S
    chosen = segmenting.choose(source, window_s, events, whole, usual_s)
    rest = segmenting.find_baseline(baseline, chosen, whole)
    design_of = Design.of_windows if segmenting.are_windows(source, window_s, events, whole) else Design.of_named
    return [whole, *chosen], design_of(chosen, rest, users_markers(events))


def _channel(
    sources: Sources,
    signal: Signal,
    segments: list[Segment],
    baseline: list[Segment],
    settings: Settings,
    progress: Callable[[float], None] = lambda seconds: None,
) -> ChannelResult:
    breathing, motion = sources.breathing_of(signal.name), sources.motion_of(signal.name)
    if signal.kind:
        return analyse_features(sources.recording, signal, segments, baseline, sources.beats, breathing, motion)
    corrected = sources.corrected.get(signal.name)
    return analyse_channel(signal, segments, baseline, settings, progress, breathing, corrected, motion)


def _add_motions(analysis: Analysis, sources: Sources) -> None:
    motions = [motion.against(analysis.baseline) for motion in sources.motions.values()]
    used = {channel.motion.name for channel in analysis.channels}
    analysis.motions = [motion for motion in motions if not motion.why_not]
    analysis.lone_motions = [MotionResult.of(each, analysis.segments) for each in motions if each.name not in used]


def _measured_noise(noise: Sources, settings: Settings) -> Measured:
    """Through the same method as the recording."""
    settings = replace(settings, entropy="none")
    return [(each, _channel(noise, each, [_whole(noise)], [], settings)) for each in noise.ecg if _has_skna(each)]


def _has_skna(signal: Signal) -> bool:
    try:
        check_rate(signal.fs)
    except SknaError:
        return bool(signal.kind)
    return True


def _whole(sources: Sources) -> Segment:
    # A board's first rows lie before its first sample.
    spans_s = [
        (max(signal.start_s, 0) if signal.kind else signal.start_s, signal.start_s + len(signal.samples) / signal.fs)
        for signal in sources.ecg + sources.eeg
    ] or [(min(each.times_s[0], 0), each.times_s[-1]) for each in sources.beats if each.times_s.size]
    if not spans_s:
        raise SknaError("The file holds no beats. Give another.")
    return Segment("all", float(min(start_s for start_s, _ in spans_s)), float(max(end_s for _, end_s in spans_s)))


def _add_hearts(analysis: Analysis, sources: Sources, detected: list[BeatSeries], segments: list[Segment]) -> None:
    """One for each board, from its best lead; and one for each list of beats that no lead stands for."""
    best: dict[str, BeatSeries] = {}
    for series in sorted(detected, key=lambda each: (each.name not in sources.corrected, -each.intervals.normal.sum())):
        if series.is_a_heart() and series.name not in sources.unsure:
            best.setdefault(series.name.partition("@")[2], series)
    listed = [
        each for each in sources.beats if not (each.name.startswith("Beats") and _is_needless(each, sources, best))
    ]
    listed = [each for each in listed if each.by_rule(analysis.settings.ectopic).intervals.normal.sum() > 1]
    for number, series in enumerate([*best.values(), *listed]):
        leads = sources.leads if number == 0 else None
        breathing = sources.breathing_of(series.name) if number == 0 or "@" in series.name else None
        analysis.hearts.append(analyse_heart(series, segments, analysis.settings, leads, breathing))
    if not analysis.hearts and sources.unsure:
        analysis.left_out.append("Heart: no channel is named as an ECG. Name one with --channel, or an EEG with --eeg.")
    elif not analysis.hearts:
        analysis.left_out.append("Heart: no heart rate, as no channel has a steady run of beats.")
    elif not sources.leads and sum(not signal.kind for signal in sources.ecg) >= _FEWEST_FOR_PRD:
        analysis.left_out.append("PRD: it needs Frank leads, 12 leads or a Wilson tetrahedron. Name them with --vcg.")


def _is_needless(own: BeatSeries, sources: Sources, best: dict[str, BeatSeries]) -> bool:
    """A board's own beats are false without electrodes, and add to its lead's only where a drop-out took the lead."""
    board = own.name.partition("@")[2]
    if any(s.name.partition("@")[2] == board and not s.acquisition.has_electrodes for s in sources.recording):
        return True
    if board not in best:
        return False
    lead = next(signal for signal in sources.ecg if signal.name == best[board].name)
    places = np.rint((own.times_s - lead.start_s) * lead.fs).astype(int)
    lost = (places >= len(lead.samples)) | np.isnan(lead.samples.take(places, mode="clip"))
    return int(lost.sum()) < _FEWEST_SPARED_BEATS


def analyse_eeg(signal: Signal, segment: Segment) -> SegmentResult:
    part = Signal("", signal.fs, "", signal.samples[within(segment, signal.start_s, signal.fs)])
    powers = eeg_powers([part.samples[each] for each in stretches(part)], signal.fs)
    usable = sum(each.stop - each.start for each in stretches(part)) / signal.fs / (segment.end_s - segment.start_s)
    found = [
        Index("eeg", name, power, f"{signal.unit}^2", "" if power >= 0 else "under 2 s")
        for name, power in powers.items()
    ]
    return SegmentResult(segment, min(usable, 1), indices=found)
