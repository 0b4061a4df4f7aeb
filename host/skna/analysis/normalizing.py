"""Amplitudes on a scale of the subject's own, since µV do not transfer between people or electrodes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from skna.analysis.envelopes import GATED, HEART_FREE, QUIET, STILL
from skna.analysis.indices import Index
from skna.analysis.results import ChannelResult, SegmentResult
from skna.core import SknaError

NORMALIZATIONS = ("none", "variance", "baseline")
_AMPLITUDES = ("max", "mean", "sd")


def check_normalization(method: str) -> None:
    if method not in NORMALIZATIONS:
        raise SknaError(f"There is no normalization '{method}'. Use one of: {', '.join(NORMALIZATIONS)}.")


def scales_of(channel: ChannelResult, method: str, baseline: Sequence[SegmentResult] = ()) -> dict[str, float]:
    """What each envelope is divided by, in its unit.

    "variance" is the SD of the band-passed signal over the whole recording, as in Kong et al. "baseline" is the
    envelope's mean over those segments.
    """
    check_normalization(method)
    if method == "variance":
        sds = channel.band_sds or _sds_from_rows(channel)
        free = {name.removesuffix(HEART_FREE): sd for name, sd in sds.items() if name.endswith(HEART_FREE)}
        still = {name + STILL: sd for name, sd in sds.items()}
        return sds | still | {name + form: sd for name, sd in free.items() for form in (QUIET, GATED)}
    if method == "baseline":
        return {envelope: mean for (envelope, name), mean in pooled(baseline).items() if name == "mean"}
    return {}


def normalized(index: Index, scales: Mapping[str, float]) -> float:
    """An envelope's maximum, mean or SD on that scale. NaN for any other index, or with no scale."""
    scale = scales.get(index.envelope, math.nan)
    return index.value / scale if index.name in _AMPLITUDES and scale > 0 else math.nan


def pooled(segments: Sequence[SegmentResult]) -> dict[tuple[str, str], float]:
    """By envelope and name, each index's mean over the segments that have it, weighted by the time it rests on."""
    sums: dict[tuple[str, str], list[float]] = {}
    for each in segments:
        usable_s = each.usable * (each.segment.end_s - each.segment.start_s)
        for index in each.indices:
            weight_s = usable_s * _kept(each, index.envelope)
            if index.m is None and weight_s > 0 and not math.isnan(index.value):
                total = sums.setdefault((index.envelope, index.name), [0, 0])
                total[0] += weight_s * index.value
                total[1] += weight_s
    return {key: total / weight_s for key, (total, weight_s) in sums.items()}


def _kept(result: SegmentResult, envelope: str) -> float:
    """The share of a segment's usable time that this form of an envelope rests on."""
    if envelope.endswith(STILL):
        return result.still
    return 1 - result.muscle if envelope.endswith(QUIET) else 1


def _sds_from_rows(channel: ChannelResult) -> dict[str, float]:
    """A board sends only means of 100 ms, so this takes the band to be Gaussian within each."""
    sds = {}
    for name, envelope in channel.envelopes.items():
        if (rows := envelope.measured(slice(None))).size:
            per_mean = math.pi / 2 if name.startswith("iskna") else 2 / math.pi
            sds[name] = math.sqrt(per_mean * np.mean(np.square(rows), dtype=float))
    return sds
