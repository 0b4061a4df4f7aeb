"""Indices from the features that a board computed itself."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skna.analysis import artefacts, indices
from skna.analysis.breathing import add_breathing, measured_breath
from skna.analysis.burst_indices import add_bursts
from skna.analysis.bursts import SlowEnvelope
from skna.analysis.envelopes import GATED, HEART_FREE, MAIN_ENVELOPES, QUIET
from skna.analysis.motion import NO_MOTION, Motion
from skna.analysis.muscle import Muscle
from skna.analysis.results import NO_HEARTBEAT, ChannelResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.verdicts import Finding, origin_findings
from skna.core import MICROVOLTS, Floats, Recording, Signal
from skna.heart import BeatSeries, detect_in
from skna_device.dsp.chain import CLIPPED
from skna_device.link import protocol

_NO_MUSCLE = Muscle(MICROVOLTS, "muscle cannot be checked in a board's features")


def analyse_features(
    recording: Recording,
    iskna: Signal,
    segments: Sequence[Segment],
    baseline: Sequence[Segment],
    listed: Sequence[BeatSeries] = (),
    breathing: Signal | None = None,
    motion: Motion = NO_MOTION,
) -> ChannelResult:
    """Only rows without flags count. At 50 Hz they are too coarse for complexity, so mobility is the board's own.

    `listed` has the beats that came with the recording.
    """
    named = {signal.name: signal for signal in recording}
    number = iskna.name.removeprefix("iskna")
    flags = np.nan_to_num(recording["flags" + number].samples).astype(int)
    findings = origin_findings(iskna) + _flag_findings(iskna, flags)
    place = "host, by the board's chain" if iskna.acquisition.on_host else "board"
    bands_hz = dict(zip(MAIN_ENVELOPES, iskna.acquisition.bands_hz, strict=False))
    result = ChannelResult(
        "board" + number, MICROVOLTS, iskna.fs, iskna.fs, findings, bands_hz, [f"computed on the {place}"]
    )
    beats_s = _beats_s(named.get("ecg" + number), listed, number.partition("@")[2])
    beats_s = beats_s if iskna.acquisition.has_electrodes else np.empty(0)
    result.has_heartbeat = bool(beats_s.size)
    if "ecg" + number not in named:
        text = "There are no raw samples, so lines and muscle activity cannot be checked. Record with --raw for that."
        findings.append(Finding("no-raw", "caution", text))
    if not result.has_heartbeat:
        text = (
            "No heartbeat is known, so no index is free of the heart, and a burst must last 0.3 s to outlast any QRS."
        )
        findings.append(Finding("no-heartbeat", "caution", text + " Record with --beats or --raw."))
    result.motion = motion.against(baseline)
    findings += motion.findings(max(iskna.start_s, 0), iskna.start_s + len(iskna.samples) / iskna.fs)
    result.segments = [SegmentResult(segment) for segment in segments]
    for name, stored in zip(MAIN_ENVELOPES, ("iskna", "tvskna"), strict=True):
        rows = np.where(flags == 0, recording[stored + number].samples, np.nan)
        envelope = SlowEnvelope.of_rows(rows, iskna.fs, iskna.start_s, beats_s)
        mobility = named.get(f"{stored}_mobility{number}")
        for each in result.segments:
            _add_amplitudes(each, name, rows, envelope, result.has_heartbeat)
            _add_still_amplitudes(each, name, rows, envelope, result)
            each.indices.append(_mean_mobility(name, mobility, each.segment))
            if (gated := named.get(f"gated_{stored}{number}")) is not None:
                each.indices.append(_gated_mean(name, gated, named["summary_flags" + number], each.segment))
        result.envelopes[name] = SlowEnvelope.of_rows(rows, iskna.fs, iskna.start_s, np.empty(0))
        if result.has_heartbeat:
            result.envelopes[name + HEART_FREE] = envelope
        add_bursts(result, name, envelope, baseline)
    for each in result.segments:
        each.indices += _NO_MUSCLE.indices(each.segment, each.usable)
        each.add_motion(result.motion)
    if breathing:
        add_breathing(result, envelope, measured_breath(breathing))
    return result


def _flag_findings(iskna: Signal, flags: NDArray[np.int_]) -> list[Finding]:
    findings = []
    for code, rows, text in (
        ("lead-off", flags & protocol.LEAD_OFF > 0, "Lead-off: the board flagged {:.3g} s. Those rows are left out."),
        ("clipping", flags & CLIPPED > 0, "Clipping: the board flagged {:.3g} s. Those rows are left out."),
        ("gaps", np.isnan(iskna.samples), "Rows are missing for {:.3g} s in all. The indices rest on the others."),
    ):
        if spans := artefacts.runs(rows):
            spans_s = tuple((iskna.start_s + first / iskna.fs, iskna.start_s + end / iskna.fs) for first, end in spans)
            findings.append(Finding(code, "caution", text.format(sum(b - a for a, b in spans_s)), spans_s))
    return findings


def _beats_s(raw: Signal | None, listed: Sequence[BeatSeries], board: str) -> Floats:
    """From the channel's raw samples, or else those that its board found."""
    own = [each for each in listed if each.name.partition("@")[::2] == ("Beats", board)]
    candidates = [detect_in(raw), *own] if raw else own
    return next((each.times_s for each in candidates if each.is_a_heart()), np.empty(0))


def _add_amplitudes(result: SegmentResult, name: str, rows: Floats, envelope: SlowEnvelope, has_beats: bool) -> None:
    segment, plain, heart_free = result.segment, indices.Moments(), indices.Moments()
    part = within(segment, envelope.start_s, envelope.rate_hz)
    plain.add(rows[part][np.isfinite(rows[part])])
    if has_beats:
        heart_free.add(envelope.measured(part))
    result.usable = min(plain.count / envelope.rate_hz / (segment.end_s - segment.start_s), 1)
    result.indices += plain.indices(name, MICROVOLTS)
    result.indices += heart_free.indices(name + HEART_FREE, MICROVOLTS, "" if has_beats else NO_HEARTBEAT)
    result.indices += indices.Moments().indices(name + QUIET, MICROVOLTS, _NO_MUSCLE.why_not)


def _add_still_amplitudes(
    result: SegmentResult, name: str, rows: Floats, envelope: SlowEnvelope, channel: ChannelResult
) -> None:
    motion, rate_hz, part = channel.motion, envelope.rate_hz, within(result.segment, envelope.start_s, envelope.rate_hz)
    still = motion.still(envelope.start_s + part.start / rate_hz, len(rows[part]), rate_hz) & np.isfinite(rows[part])
    without_heart = "" if channel.has_heartbeat else NO_HEARTBEAT
    for form, kept, why_not in (("", still, ""), (HEART_FREE, still & ~envelope.cut[part], without_heart)):
        moments = indices.Moments()
        moments.add(rows[part][kept])
        result.indices += motion.still_indices(name + form, moments, rate_hz, MICROVOLTS, why_not)


def _gated_mean(envelope: str, gated: Signal, flags: Signal, segment: Segment) -> indices.Index:
    """Each value stands for a second whose middle lies 0.5 s before its time."""
    part = within(segment, gated.start_s - 0.5, gated.fs)
    values = gated.samples[part][flags.samples[part] == 0]
    mean, note = (float(np.nanmean(values)), "") if np.isfinite(values).any() else (np.nan, "no beats")
    return indices.Index(envelope + GATED, "mean", mean, MICROVOLTS, note)


def _mean_mobility(envelope: str, mobility: Signal | None, segment: Segment) -> indices.Index:
    """Of the 5 s windows inside the segment. Each is timed at the middle of its last second."""
    inside = Segment("", segment.start_s + 4.5, segment.end_s - 0.5)
    values = mobility.samples[within(inside, mobility.start_s, mobility.fs)] if mobility else np.empty(0)
    if np.isfinite(values).any():
        return indices.Index(envelope, "mobility_5s", float(np.nanmean(values)), "1/s")
    return indices.Index(envelope, "mobility_5s", np.nan, "1/s", "no clean window of 5 s")
