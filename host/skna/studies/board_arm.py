"""The board's arms: the converter's model with its noise, and then the fixed-point chain."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import skna_coeffs
from skna.analysis import (
    GATED,
    MAIN_ENVELOPES,
    ChannelResult,
    Index,
    Moments,
    Motion,
    Segment,
    SegmentResult,
    Settings,
    SlowEnvelope,
    add_bursts,
    analyse_channel,
    merge,
    within,
)
from skna.board import (
    ChainRows,
    converted_parts,
    run_parts,
    with_notches,
)
from skna.core import MICROVOLTS, Floats, Signal, stretches
from skna.nerve import GATE_S, near_beats
from skna_coeffs import Profile
from skna_device.dsp.kernels import MOBILITY_SECONDS

_LEAD_S = 8  # a notch 1 Hz wide has long settled, and a narrower one takes longer in proportion
_HALF_ROW_S = 0.05  # a row is the mean of 100 ms


def analyse(
    source: Signal,
    parts: Sequence[slice],
    rate_hz: int,
    noise: np.random.Generator,
    segments: Sequence[Segment],
    baseline: Sequence[Segment],
    settings: Settings,
    motion: Motion,
) -> tuple[ChannelResult, ChannelResult]:
    """What only a host can compute from the board's raw samples; and what the board's chain gives."""
    raw = converted_parts(source, parts, rate_hz, noise)
    host, clock = analyse_channel(raw, segments, baseline, settings, motion=motion), raw.fs / rate_hz
    beats_s = host.beats.times_s if host.beats and host.beats.is_a_heart() else np.empty(0)
    # By the reference's rule, on the converted samples. A profile counts in the converter's own hertz.
    lines = [replace(line, frequency_hz=line.frequency_hz / clock) for line, notched in host.lines if notched]

    chain = ChannelResult(source.name, MICROVOLTS, rate_hz, rate_hz, [], segments=list(map(SegmentResult, segments)))
    chain.has_heartbeat, chain.band_sds = host.has_heartbeat, host.band_sds
    for name, band in list(host.bands_hz.items())[1:]:
        # A board runs one TVSKNA band at a time. Its iSKNA is that of the default profile.
        shipped = skna_coeffs.load(f"{rate_hz}hz_{band[0]:g}_{band[1]:g}")
        profile = with_notches(shipped, host.name, lines, settings.notch_q)
        rows = run_parts(raw, _needed(raw, segments, profile), profile)
        for feature, envelope in ((0, "iskna"), (1, name))[name != MAIN_ENVELOPES[1] :]:
            _add_envelope(chain, envelope, rows, feature, beats_s, baseline)
    for ours, theirs in zip(chain.segments, host.segments, strict=True):
        taken = {(i.envelope, i.name) for i in ours.indices}
        theirs.indices = [index for index in theirs.indices if (index.envelope, index.name) not in taken]
    return host, chain


def _needed(raw: Signal, segments: Sequence[Segment], profile: Profile) -> list[slice]:
    """The chain is slow, so it runs only around the segments. It starts on whole seconds, as mobility's windows do."""
    lead_s = _LEAD_S / min([1, *(width_mhz / 1000 for _, width_mhz, *_ in profile.notches)])
    rate_hz, clock = profile.rate_hz, raw.fs / profile.rate_hz
    around = merge(
        [
            (
                math.floor((each.start_s - raw.start_s) * clock - lead_s),
                math.ceil((each.end_s - raw.start_s) * clock) + 1,
            )
            for each in segments
        ]
    )
    parts = [
        slice(max(part.start, first_s * rate_hz), min(part.stop, end_s * rate_hz))
        for part in stretches(raw)
        for first_s, end_s in around
    ]
    return [part for part in parts if part.start < part.stop]


def _add_envelope(
    result: ChannelResult,
    name: str,
    chain: ChainRows,
    feature: int,
    beats_s: Floats,
    baseline: Sequence[Segment],
) -> None:
    first_s, rate_hz = chain.start_s, chain.rate_hz
    envelope, mobility = chain.envelopes[:, feature], chain.mobilities[:, feature]
    gate = near_beats(len(envelope), (beats_s - first_s) * rate_hz, rate_hz, GATE_S + _HALF_ROW_S)
    for each in result.segments:
        segment = each.segment
        rows = within(segment, first_s, rate_hz)
        moments = _moments(envelope[rows])
        each.indices += moments.indices(name, MICROVOLTS)
        if name not in MAIN_ENVELOPES:
            continue
        each.usable = min(moments.count / rate_hz / (segment.end_s - segment.start_s), 1)
        if beats_s.size:
            each.indices += _moments(envelope[rows][~gate[rows]]).indices(name + GATED, MICROVOLTS)
        inside = replace(segment, start_s=segment.start_s + MOBILITY_SECONDS)
        windows = _moments(mobility[within(inside, first_s, rate_hz)])
        note = f"{'mean of the' if windows.count else 'no'} clean windows of {MOBILITY_SECONDS} s"
        each.indices.append(Index(name, "mobility", windows.mean if windows.count else math.nan, "1/s", note))
    if name in MAIN_ENVELOPES:
        add_bursts(result, name, SlowEnvelope.of_rows(envelope, rate_hz, first_s, beats_s), baseline)


def _moments(values: Floats) -> Moments:
    moments = Moments()
    moments.add(values[np.isfinite(values)])
    return moments
