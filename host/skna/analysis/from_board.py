"""Indices from the features that a board computed itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skna.analysis import artefacts, indices
from skna.analysis.artefacts import Mask
from skna.analysis.board_beats import beats_of_rows
from skna.analysis.breathing import add_breathing, add_breathing_rates, measured_breath
from skna.analysis.burst_indices import add_bursts
from skna.analysis.bursts import SlowEnvelope
from skna.analysis.envelopes import GATED, HEART_FREE, MAIN_ENVELOPES, QUIET
from skna.analysis.motion import NO_MOTION, Motion
from skna.analysis.muscle import Muscle
from skna.analysis.results import NO_HEARTBEAT, ChannelResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.summaries import Form, Seconds
from skna.analysis.verdicts import Finding, origin_findings, timed_finding
from skna.core import MICROVOLTS, Floats, Recording, Signal
from skna.heart import BeatSeries
from skna_device.dsp.chain import CLIPPED
from skna_device.link import protocol

_NO_MUSCLE = Muscle(MICROVOLTS, "muscle cannot be checked in a board's features")
_STORED = dict(zip(MAIN_ENVELOPES, ("iskna", "tvskna"), strict=True))
_SUMMARIES = {"iskna": ("askna", "vskna", "max_iskna"), "tvskna": ("mean_tvskna",)}
_GATED_EARLIER_S = 0.5  # a gated mean is of the second whose middle lies so long before its time
_NOTABLE_S = 3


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
    board = _Channel(recording, iskna, listed)
    place = "host, by the board's chain" if iskna.acquisition.on_host else "board"
    bands_hz = dict(zip(MAIN_ENVELOPES, iskna.acquisition.bands_hz, strict=False))
    result = ChannelResult(
        "board" + board.number, MICROVOLTS, iskna.fs, iskna.fs, board.findings(), bands_hz, [f"computed on the {place}"]
    )
    result.has_heartbeat, result.motion = bool(board.beats_s.size), motion.against(baseline)
    result.findings += motion.findings(max(iskna.start_s, 0), iskna.start_s + len(iskna.samples) / iskna.fs)
    result.segments = [SegmentResult(segment) for segment in segments]
    for name in MAIN_ENVELOPES:
        _add_envelope(result, board, name, baseline)
    for each in result.segments:
        each.indices += _NO_MUSCLE.indices(each.segment, each.usable)
        each.add_motion(result.motion)
    if breathing:
        envelope = result.envelopes["tvskna1" + HEART_FREE * result.has_heartbeat]
        add_breathing(result, envelope, measured_breath(breathing))
    if breathing and not result.has_heartbeat:
        add_breathing_rates(result, breathing)
    return result


class _Channel:
    """All that a recording has of one of a board's channels."""

    def __init__(self, recording: Recording, iskna: Signal, listed: Sequence[BeatSeries]) -> None:
        self.iskna, self.number = iskna, iskna.name.removeprefix("iskna")
        self.named = {s.name.removesuffix(self.number): s for s in recording if s.name.endswith(self.number)}
        self.flags = np.nan_to_num(recording["flags" + self.number].samples).astype(int)
        self.beats_s: Floats = np.empty(0)
        self.beats_unknown: Mask = np.ones(len(iskna.samples), bool)
        if iskna.acquisition.has_electrodes:
            self.beats_s, self.beats_unknown = beats_of_rows(iskna, self.named.get("ecg"), listed)

    def rows(self, stored: str) -> Signal:
        """With NaN where they are flagged."""
        return replace(self.named[stored], samples=np.where(self.flags == 0, self.named[stored].samples, np.nan))

    def seconds(self, names: Sequence[str], earlier_s: float = 0) -> Seconds:
        """A BDF file has no summaries, and only a board that looks for beats has gated ones."""
        if not self.named.keys() >= {"summary_flags", *names}:
            return Seconds.none()
        return Seconds.of(self.iskna, *(self.named[name] for name in ("summary_flags", *names)), earlier_s=earlier_s)

    def findings(self) -> list[Finding]:
        findings = origin_findings(self.iskna) + _flag_findings(self.iskna, self.flags)
        spared = np.zeros(len(self.flags), bool)
        spared[self.seconds(["askna"]).rows] = True
        advice = "The means include them, but there are no bursts or responses in that time."
        findings += timed_finding("summaries", "Only summaries were kept", _spans_s(self.iskna, spared), advice)
        if "ecg" not in self.named:
            text = "There are no raw samples, so lines and muscle activity cannot be checked."
            findings.append(Finding("no-raw", "caution", text + " Record with --raw for that."))
        if not self.beats_s.size:
            text = "No heartbeat is known, so no index is free of the heart, and a burst must last 0.3 s to outlast "
            return [*findings, Finding("no-heartbeat", "caution", text + "any QRS. Record with --beats or --raw.")]
        unknown_s = _spans_s(self.iskna, self.beats_unknown & np.isfinite(self.rows("iskna").samples))
        unknown_s = [(start_s, end_s) for start_s, end_s in unknown_s if end_s - start_s > _NOTABLE_S]
        advice = "That time has no heart-free values or bursts. With --beats, a board keeps its beats in a drop-out."
        return findings + timed_finding("no-heartbeat", "No heartbeat is known", unknown_s, advice)


def _add_envelope(result: ChannelResult, board: _Channel, name: str, baseline: Sequence[Segment]) -> None:
    stored, has_beats = _STORED[name], result.has_heartbeat
    rows = board.rows(stored)
    with_beats = replace(rows, samples=np.where(board.beats_unknown, np.nan, rows.samples)) if has_beats else rows
    plain = SlowEnvelope.of_rows(rows.samples, rows.fs, rows.start_s, np.empty(0))
    best = SlowEnvelope.of_rows(with_beats.samples, rows.fs, rows.start_s, board.beats_s)
    gated = board.seconds([f"gated_{stored}"], _GATED_EARLIER_S)
    forms = (
        Form(name, rows, board.seconds(_SUMMARIES[stored]), plain.cut),
        Form(name + HEART_FREE, with_beats, gated, best.cut, "" if has_beats else NO_HEARTBEAT),
    )
    still = result.motion.still(rows.start_s, len(rows.samples), rows.fs)
    for each in result.segments:
        _add_amplitudes(each, *forms)
        for form in forms:
            each.indices += result.motion.as_still(*form.indices(each.segment, still), form.why_not)
        each.indices.append(_mean_mobility(name, board.named.get(f"{stored}_mobility"), each.segment))
        if (means := board.named.get(f"gated_{stored}")) is not None:
            each.indices.append(_gated_mean(name, means, board.named["summary_flags"], each.segment))
    result.envelopes[name] = plain
    if has_beats:
        result.envelopes[name + HEART_FREE] = best
    parts = (within(each.segment, rows.start_s, rows.fs) for each in result.segments)
    add_bursts(result, name, best, baseline, [np.isfinite(with_beats.samples[part]).sum() / rows.fs for part in parts])


def _add_amplitudes(result: SegmentResult, plain: Form, heart_free: Form) -> None:
    segment = result.segment
    found, usable_s = plain.indices(segment)
    result.usable = min(usable_s / (segment.end_s - segment.start_s), 1)
    result.indices += found + heart_free.indices(segment, why_none="no beats are known here" if usable_s else "")[0]
    result.indices += indices.Moments().indices(plain.name + QUIET, MICROVOLTS, _NO_MUSCLE.why_not)


def _flag_findings(iskna: Signal, flags: NDArray[np.int_]) -> list[Finding]:
    findings = []
    for code, rows, text in (
        ("lead-off", flags & protocol.LEAD_OFF > 0, "Lead-off: the board flagged {:.3g} s. Those rows are left out."),
        ("clipping", flags & CLIPPED > 0, "Clipping: the board flagged {:.3g} s. Those rows are left out."),
        ("gaps", np.isnan(iskna.samples), "Rows are missing for {:.3g} s in all. The indices rest on what was kept."),
    ):
        if spans_s := tuple(_spans_s(iskna, rows)):
            findings.append(Finding(code, "caution", text.format(sum(b - a for a, b in spans_s)), spans_s))
    return findings


def _spans_s(rows: Signal, mask: Mask) -> list[tuple[float, float]]:
    return [(rows.start_s + first / rows.fs, rows.start_s + end / rows.fs) for first, end in artefacts.runs(mask)]


def _gated_mean(envelope: str, gated: Signal, flags: Signal, segment: Segment) -> indices.Index:
    part = within(segment, gated.start_s - _GATED_EARLIER_S, gated.fs)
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
