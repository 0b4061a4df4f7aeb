"""The indices of one segment, from its share of each chunk."""

import math

import numpy as np

from skna.analysis import indices
from skna.analysis.envelopes import GATED, MAIN_ENVELOPES, Chunk
from skna.analysis.results import ChannelResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.analysis.settings import Settings
from skna.core import Floats


class Gatherer:
    def __init__(self, segment: Segment, channel: ChannelResult, settings: Settings, gated: bool) -> None:
        self._result = SegmentResult(segment)
        self._channel = channel
        self._entropy = settings.entropy
        self._length = (segment.end_s - segment.start_s) * channel.rate_hz
        self._moments = {
            name: indices.Moments() for name in [*channel.bands_hz, *(name + GATED for name in MAIN_ENVELOPES if gated)]
        }
        self._leakage = {name: (indices.Moments(), indices.Moments()) for name in MAIN_ENVELOPES if gated}
        self._powers = indices.BandPowers(channel.rate_hz)
        self._held: list[list[Floats]] = []
        self._why_not = f"over {indices.MOST_FOR_COMPLEXITY} samples" * (self._length > indices.MOST_FOR_COMPLEXITY)
        self._complexity: list[indices.Index] = []

    def add(self, chunk: Chunk) -> None:
        part = within(self._result.segment, chunk.start_s, self._channel.rate_hz)
        if part.start >= min(part.stop, len(chunk.samples)):
            return
        if self._moments["iskna"].count and not chunk.follows:
            self._why_not, self._held = self._why_not or "the segment has a gap", []
        for name, moments in self._moments.items():
            values = chunk.envelopes[name][part]
            moments.add(values[~chunk.gate[part]] if name.endswith(GATED) else values)
        for name, (near, elsewhere) in self._leakage.items():
            near.add(chunk.magnitudes[name][part][chunk.qrs[part]])
            elsewhere.add(chunk.magnitudes[name][part][~chunk.qrs[part]])
        self._powers.add(chunk.samples[part])
        if not self._why_not:
            self._held.append([chunk.envelopes[name][part].copy() for name in MAIN_ENVELOPES])
        if part.stop <= len(chunk.samples):
            self._measure_complexity()  # now, so that only the segments under way are held

    def finish(self) -> SegmentResult:
        result, segment = self._result, self._result.segment
        self._measure_complexity()
        result.usable = min(self._moments["iskna"].count / self._length, 1)
        spans_s = np.reshape([s for f in self._channel.findings if f.code == "muscle" for s in f.spans_s], (-1, 2))
        result.muscle = float(np.diff(spans_s.clip(segment.start_s, segment.end_s)).sum()) / (
            segment.end_s - segment.start_s
        )
        for name, moments in self._moments.items():
            result.indices += moments.indices(name, self._channel.unit)
        for name, (near, elsewhere) in self._leakage.items():
            ratio, note = (near.mean / elsewhere.mean, "") if near.count and elsewhere.mean else (math.nan, "no beats")
            result.indices.append(indices.Index(name, "qrs_leakage", ratio, "", note))
        result.indices += self._complexity
        result.band_powers = list(zip(self._powers.bands_hz, self._powers.powers().tolist(), strict=True))
        return result

    def _measure_complexity(self) -> None:
        if self._complexity:
            return
        # These measures depend on the length, so a part does not stand for the whole.
        whole = not self._why_not and self._moments["iskna"].count >= 0.98 * self._length
        for place, name in enumerate(MAIN_ENVELOPES):
            y = np.concatenate([pieces[place] for pieces in self._held]) if whole else None
            why_not = self._why_not or "the segment has a gap"
            self._complexity += indices.complexity(name, y, self._channel.rate_hz, self._entropy, why_not)
        self._held = []
