"""Indices from the features that a board computed itself."""

from collections.abc import Sequence

import numpy as np

from skna.analysis import artefacts, indices
from skna.analysis.channel import add_bursts
from skna.analysis.envelopes import GATED
from skna.analysis.results import ChannelResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.verdicts import Finding
from skna.core import MICROVOLTS, Recording, Signal
from skna_device.dsp.chain import CLIPPED
from skna_device.link import protocol


def analyse_features(
    recording: Recording, iskna: Signal, segments: Sequence[Segment], baseline: Sequence[Segment]
) -> ChannelResult:
    """Only rows without flags count. At 50 Hz they are too coarse for complexity, so mobility is the board's own."""
    named = {signal.name: signal for signal in recording}
    number = iskna.name.removeprefix("iskna")
    flags = np.nan_to_num(recording["flags" + number].samples).astype(int)
    result = ChannelResult("board" + number, MICROVOLTS, iskna.fs, iskna.fs, [], steps=["computed on the board"])
    for code, rows, text in (
        ("lead-off", flags & protocol.LEAD_OFF > 0, "Lead-off: the board flagged {:.3g} s. Those rows are left out."),
        ("clipping", flags & CLIPPED > 0, "Clipping: the board flagged {:.3g} s. Those rows are left out."),
        ("gaps", np.isnan(iskna.samples), "Rows are missing for {:.3g} s in all. The indices rest on the others."),
    ):
        if spans := artefacts.runs(rows):
            spans_s = tuple((iskna.start_s + first / iskna.fs, iskna.start_s + end / iskna.fs) for first, end in spans)
            result.findings.append(Finding(code, "caution", text.format(sum(b - a for a, b in spans_s)), spans_s))
    if "ecg" + number not in named:
        text = "There are no raw samples, so lines and muscle activity cannot be checked. Record with --raw for that."
        result.findings.append(Finding("no-raw", "caution", text))
    result.segments = [SegmentResult(segment) for segment in segments]
    for name, stored in (("iskna", "iskna"), ("tvskna1", "tvskna")):
        envelope = np.where(flags == 0, recording[stored + number].samples, np.nan)
        mobility = named.get(f"{stored}_mobility{number}")
        for each in result.segments:
            segment, moments = each.segment, indices.Moments()
            values = envelope[within(segment, iskna.start_s, iskna.fs)]
            moments.add(values[np.isfinite(values)])
            each.usable = min(moments.count / iskna.fs / (segment.end_s - segment.start_s), 1)
            each.indices += [*moments.indices(name, MICROVOLTS), _mean_mobility(name, mobility, segment)]
            if (gated := named.get(f"gated_{stored}{number}")) is not None:
                each.indices.append(_gated_mean(name, gated, named["summary_flags" + number], segment))
        add_bursts(result, name, envelope, iskna.fs, iskna.start_s, baseline)
    return result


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
