"""A channel's bursts, and what each segment has of them."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from skna.analysis.bursts import SlowEnvelope
from skna.analysis.envelopes import GATED, HEART_FREE
from skna.analysis.indices import Index
from skna.analysis.results import NO_HEARTBEAT, Bursts, ChannelResult, SegmentResult
from skna.analysis.segments import Segment
from skna.analysis.verdicts import Finding
from skna.core import Floats


def add_bursts(
    result: ChannelResult,
    name: str,
    envelope: SlowEnvelope,
    baseline: Sequence[Segment],
    searched_s: Sequence[float] = (),
) -> None:
    """There is one set of bursts for each band, and it stands under the name of each form that has any.

    `searched_s` is how much of each segment the envelope has, if that is not all its usable time.
    """
    threshold, basis = envelope.threshold(baseline)
    why_not = "the channel is unfit" if result.verdict == "unfit" else ""
    why_not = why_not or ("no usable samples" if math.isnan(threshold) else "")
    found = [] if why_not else envelope.bursts(threshold)
    also_gated = name == "iskna" and result.has_heartbeat
    if not why_not:
        for each_name in (name, name + GATED) if also_gated else (name,):
            result.bursts[each_name] = Bursts(threshold, basis, found)
        if baseline and basis != "baseline" and name == "iskna":
            text = "The baseline has under 1 s of usable samples, so bursts are found without it. Choose another."
            result.findings.append(Finding("no-baseline", "caution", text))
    table = np.reshape([(burst.onset_s, burst.duration_s, burst.peak, burst.area) for burst in found], (-1, 4))
    free_name, gated_name = name + HEART_FREE, name + GATED
    usable_s = [each.usable * (each.segment.end_s - each.segment.start_s) for each in result.segments]
    for each, seconds in zip(result.segments, searched_s or usable_s, strict=True):
        of = functools.partial(_indices, each, float(seconds), table, result.unit)
        each.indices += of(name, why_not) + of(free_name, why_not if result.has_heartbeat else NO_HEARTBEAT)
        if also_gated:
            each.indices += of(gated_name, why_not)[:1]


def _indices(
    result: SegmentResult, usable_s: float, table: Floats, unit: str, envelope: str, why_not: str
) -> list[Index]:
    """A burst belongs to the segment in which it starts; its time, to each that it covers."""
    segment = result.segment
    if not (why_not or usable_s):
        why_not = "bursts need rows and beats, which were lost here" if result.usable else "no usable samples"
    first, end = np.searchsorted(table[:, 0], [segment.start_s, segment.end_s]).tolist()
    rate = share = duration_s = peak = area = math.nan
    if not why_not:
        onsets_s, durations_s = table[max(first - 1, 0) : end, :2].T
        spans_s = np.clip([onsets_s, onsets_s + durations_s], segment.start_s, segment.end_s)
        rate, share = 60 * (end - first) / usable_s, min(float(np.diff(spans_s, axis=0).sum()) / usable_s, 1)
    if not why_not and first < end:
        duration_s, peak, area = table[first:end, 1:].mean(axis=0).tolist()
    why_no_mean = why_not or ("" if first < end else "no bursts")
    return [
        Index.of(envelope, "burst_rate", rate, "1/min", why_not),
        Index.of(envelope, "burst_share", share, "", why_not),
        Index.of(envelope, "burst_duration", duration_s, "s", why_no_mean),
        Index.of(envelope, "burst_amplitude", peak, unit, why_no_mean),
        Index.of(envelope, "burst_area", area, f"{unit}*s", why_no_mean),
    ]
