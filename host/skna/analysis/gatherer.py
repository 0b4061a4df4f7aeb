"""The indices of each segment, from its share of each chunk."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skna.analysis import indices
from skna.analysis.artefacts import Mask
from skna.analysis.entropy_queue import EntropyQueue
from skna.analysis.envelopes import GATED, HEART_FREE, MAIN_ENVELOPES, QUIET, STILL, Chunk
from skna.analysis.indices import Index, Moments
from skna.analysis.line_share import line_shares
from skna.analysis.results import NO_HEARTBEAT, ChannelResult, SegmentResult
from skna.analysis.segments import Segment, within
from skna.core import Floats
from skna.nerve import BandPowers

_WITH_COMPLEXITY = (*MAIN_ENVELOPES, *(name + HEART_FREE for name in MAIN_ENVELOPES))
_GAP = "the segment has a gap"
_LEAST_QUIET_S = 0.5


class _Gatherer:
    def __init__(self, segment: Segment, channel: ChannelResult, entropies: EntropyQueue) -> None:
        self._segment, self._channel, self._entropies = segment, channel, entropies
        self._length = (segment.end_s - segment.start_s) * channel.rate_hz
        self._moments: dict[str, Moments] = defaultdict(Moments)
        self._leakage: dict[str, indices.Leakage] = defaultdict(indices.Leakage)
        self._powers, self._heart_free_powers = (BandPowers(channel.rate_hz) for _ in range(2))
        self._held: dict[str, list[Floats]] = defaultdict(list)
        too_long = self._length > indices.MOST_FOR_COMPLEXITY
        self._why_no_complexity = f"over {indices.MOST_FOR_COMPLEXITY} samples" if too_long else ""

    def add(self, chunk: Chunk, flagged: Mask, still: Mask | None) -> None:
        """`flagged` is where the chunk has muscle, and `still` where it has no movement, if that was checked."""
        part = within(self._segment, chunk.start_s, self._channel.rate_hz)
        if part.start >= min(part.stop, len(chunk.samples)):
            return
        if self._moments["iskna"].count and not chunk.follows:
            self._why_no_complexity = self._why_no_complexity or _GAP
            self._held.clear()
        for name, envelope in chunk.envelopes.items():
            cut = chunk.cuts[name][part] if name in chunk.cuts else np.False_
            values = _without(envelope[part], cut)
            self._moments[name].add(values)
            if name.endswith(HEART_FREE):
                self._moments[name.removesuffix(HEART_FREE) + QUIET].add(_without(envelope[part], cut | flagged[part]))
            if still is not None and not name.endswith(GATED):
                self._moments[name + STILL].add(_without(envelope[part], cut | ~still[part]))
            if name in _WITH_COMPLEXITY and not self._why_no_complexity:
                self._held[name].append(values.copy())
        for name, magnitude in chunk.magnitudes.items():
            self._leakage[name].add(magnitude[part], chunk.qrs[part])
        self._powers.add(chunk.samples[part])
        if chunk.heart_free is not None:
            self._heart_free_powers.add(chunk.heart_free[part])

    def finish(self) -> SegmentResult:
        usable = min(self._moments["iskna"].count / self._length, 1)
        level, share = self._channel.muscle.indices(self._segment, usable)
        result = SegmentResult(self._segment, usable, share.value)
        without_heart = "" if self._channel.has_heartbeat else NO_HEARTBEAT
        result.indices += self._amplitudes("", "")
        if self._channel.has_heartbeat:
            for name in MAIN_ENVELOPES:
                result.indices += self._moments[name + GATED].indices(name + GATED, self._channel.unit)
            result.indices += [self._leakage[name].index(name) for name in MAIN_ENVELOPES]
        result.indices += self._amplitudes(HEART_FREE, without_heart)
        result.indices += self._amplitudes(QUIET, without_heart or share.note or self._why_not_quiet())
        result.indices += [level, share, self._channel.muscle.quiet_level(self._segment, level)]
        result.indices += self._still_amplitudes("", "") + self._still_amplitudes(HEART_FREE, without_heart)
        result.add_motion(self._channel.motion)
        result.indices += line_shares(self._channel.bands_hz, self._heart_free_powers, without_heart)
        self._add_complexity(result, "", "")
        self._add_complexity(result, HEART_FREE, without_heart)
        self._add_powers(result, without_heart)
        return result

    def _add_powers(self, result: SegmentResult, without_heart: str) -> None:
        plain, heart_free = self._powers.powers(), self._heart_free_powers.powers()
        result.band_powers = list(zip(plain.bands_hz, plain.power.tolist(), strict=True))
        result.heart_free_powers = heart_free.power.tolist()
        result.indices += indices.power_indices("", plain, self._channel.unit, "")
        result.indices += indices.power_indices(HEART_FREE, heart_free, self._channel.unit, without_heart)

    def _amplitudes(self, form: str, why_not: str) -> list[Index]:
        found = []
        for name in self._channel.bands_hz:
            moments = Moments() if why_not else self._moments[name + form]
            found += moments.indices(name + form, self._channel.unit, why_not)
        return found

    def _still_amplitudes(self, form: str, why_not: str) -> list[Index]:
        channel, found = self._channel, []
        for name in channel.bands_hz if channel.motion.name else ():
            still = self._moments[name + form + STILL]
            found += channel.motion.as_still(
                still.indices(name + form, channel.unit), still.count / channel.rate_hz, why_not
            )
        return found

    def _why_not_quiet(self) -> str:
        enough = min(_LEAST_QUIET_S * self._channel.rate_hz, self._moments["iskna" + HEART_FREE].count)
        return "muscle is flagged nearly throughout" if self._moments["iskna" + QUIET].count < enough else ""

    def _add_complexity(self, result: SegmentResult, form: str, why_not: str) -> None:
        # These measures depend on the length, so a part does not stand for the whole.
        short = self._moments["iskna"].count < math.floor(0.98 * self._length)
        why_not = why_not or self._why_no_complexity or (_GAP if short else "")
        for name in MAIN_ENVELOPES:
            y = np.concatenate([[], *self._held.pop(name + form, [])])
            reason = why_not or ("no usable samples" if len(y) < indices.FEWEST_FOR_COMPLEXITY else "")
            result.indices += indices.complexity(name + form, y, self._channel.rate_hz, reason)
            self._entropies.add(result, name + form, y, reason)


def _without(values: Floats, left_out: Mask | np.bool) -> Floats:
    return values[~left_out] if left_out.any() else values


class Gatherers:
    """Hands each chunk to the segments that it touches. Only those under way hold any samples."""

    def __init__(self, segments: Sequence[Segment], channel: ChannelResult, entropy: str) -> None:
        self._segments, self._channel, self._entropies = segments, channel, EntropyQueue(entropy)
        self._starts_s, self._ends_s = np.array([(each.start_s, each.end_s) for each in segments]).T
        self._open: dict[int, _Gatherer] = {}
        self._done: dict[int, SegmentResult] = {}

    def add(self, chunk: Chunk) -> None:
        count, rate_hz = len(chunk.samples), self._channel.rate_hz
        end_s, flagged = chunk.start_s + count / rate_hz, self._channel.muscle.flagged(chunk.start_s, count, rate_hz)
        motion = self._channel.motion
        still = None if motion.why_not else motion.still(chunk.start_s, count, rate_hz)
        for number in np.flatnonzero((self._starts_s < end_s) & (self._ends_s > chunk.start_s)).tolist():
            if number not in self._done:
                self._gatherer(number).add(chunk, flagged, still)
                if self._ends_s[number] <= end_s:
                    self._close(number)

    def finish(self) -> list[SegmentResult]:
        results = [self._done.get(number) or self._close(number) for number in range(len(self._segments))]
        self._entropies.finish()
        return results

    def _gatherer(self, number: int) -> _Gatherer:
        if number not in self._open:
            self._open[number] = _Gatherer(self._segments[number], self._channel, self._entropies)
        return self._open[number]

    def _close(self, number: int) -> SegmentResult:
        self._done[number] = self._gatherer(number).finish()
        del self._open[number]
        return self._done[number]
