"""How much muscle each segment has, and when it is flagged."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from skna.analysis.artefacts import Mask, runs
from skna.analysis.envelopes import Stretch, beats_within
from skna.analysis.indices import Index
from skna.analysis.segments import Segment
from skna.analysis.verdicts import Finding, timed_finding
from skna.board import droop
from skna.core import MICROVOLTS, Floats, Signal
from skna.nerve import muscle_frames

MUSCLE = "muscle"  # in place of an envelope's name
_AROUND_S = 0.5  # on each side of a frame: what its level is averaged over, and the most that it stands for
_QUIET_QUANTILE = 0.1
# Times the quiet level, and the rise over it in µV RMS. An episode must reach the first pair, which resting chest
# muscles do not with each breath. It lasts while it passes the second, which noise alone seldom does.
_TO_START, _TO_LAST = (2.1, 2.0), (1.5, 1.2)
_SURE_UV = 30
_STEADY_UV, _STEADY_SLOPE = 3, 1.6
_REMOVED_SLOPE = 0.3
_FEWEST_FRAMES_A_S = 0.5


@dataclass(frozen=True)
class Muscle:
    unit: str
    why_not: str = ""  # it was not checked
    times_s: Floats = field(default_factory=lambda: np.empty(0))  # of the frames
    levels: Floats = field(default_factory=lambda: np.empty(0))
    spans_s: Floats = field(default_factory=lambda: np.empty((0, 2)))  # flagged
    findings: Sequence[Finding] = ()

    def flagged(self, start_s: float, count: int, rate_hz: float) -> Mask:
        mask = np.zeros(count, bool)
        spans = np.rint((self.spans_s - start_s) * rate_hz).clip(0, count).astype(int)
        for first, end in spans[spans[:, 0] < spans[:, 1]]:
            mask[first:end] = True
        return mask

    def share(self, start_s: float, end_s: float) -> float:
        """Of this time that is flagged, or NaN if it was not checked."""
        first, end = np.searchsorted(self.times_s, [start_s - _AROUND_S, end_s + _AROUND_S])
        if first == end:
            return math.nan
        return float(np.diff(self.spans_s.clip(start_s, end_s)).sum()) / (end_s - start_s)

    def indices(self, segment: Segment, usable: float) -> tuple[Index, Index]:
        """The level, and the flagged share of the usable time."""
        usable_s = usable * (segment.end_s - segment.start_s)
        levels = self.levels[slice(*np.searchsorted(self.times_s, [segment.start_s, segment.end_s]))]
        why_not = self.why_not if usable else "no usable samples"
        if not why_not and len(levels) < _FEWEST_FRAMES_A_S * usable_s:
            why_not = "the beats are too close to check for muscle between them"
        level = share = math.nan
        if not why_not:
            level = float(levels.mean(dtype=float))
            share = min(self.share(segment.start_s, segment.end_s) / usable, 1)
        return Index(MUSCLE, "level", level, self.unit, why_not), Index(MUSCLE, "share", share, "", why_not)

    def quiet_level(self, segment: Segment, level: Index) -> Index:
        """What is left of the segment's `level` in the time that is not flagged, and so in the quiet indices."""
        frames = slice(*np.searchsorted(self.times_s, [segment.start_s, segment.end_s]))
        unflagged = np.searchsorted(self.spans_s.ravel(), self.times_s[frames]) % 2 == 0
        why_not = level.note or ("" if unflagged.any() else "muscle is flagged throughout")
        value = math.nan if why_not else float(self.levels[frames][unflagged].mean(dtype=float))
        return Index(MUSCLE, "quiet_level", value, self.unit, why_not)


def check_muscle(source: Signal, stretches: Sequence[Stretch], rate_hz: float, beats_s: Floats) -> Muscle:
    """`stretches` are those of `source` that are analysed, at `rate_hz`."""
    gain = functools.partial(droop, rate_hz=source.fs) if source.converter else None
    times_s, levels, above = _frames(stretches, rate_hz, beats_s, gain)
    if not times_s.size:
        return Muscle(source.unit)
    if not beats_s.size and np.median(levels) < _REMOVED_SLOPE * np.median(above):
        return Muscle(source.unit, "a high-pass filter has removed the band in which muscle shows")
    level, above = _averaged(times_s, levels), _averaged(times_s, above)
    quiet, quiet_above = (float(np.quantile(each, _QUIET_QUANTILE)) for each in (level, above))
    in_uv = source.unit == MICROVOLTS
    flagged = _episodes(level, quiet, above**2 - quiet_above**2, in_uv)
    spans_s = _spans_s(times_s, flagged, stretches, rate_hz)
    advice = "It cannot be filtered out. The quiet indices leave that time out, and the others keep it."
    findings = timed_finding("muscle", "Muscle activity is likely", spans_s.tolist(), advice)
    if in_uv and _STEADY_UV < quiet < _SURE_UV and quiet > _STEADY_SLOPE * quiet_above:
        text = f"Even at its quietest, the muscle band has {quiet:.1f} µV, and falls with frequency as muscle does. "
        findings.append(Finding("steady-muscle", "caution", text + "If that is muscle, every index includes it."))
    return Muscle(source.unit, "", times_s, levels, spans_s, findings)


def _frames(
    stretches: Sequence[Stretch], rate_hz: float, beats_s: Floats, gain: Callable[[Floats], Floats] | None
) -> list[Floats]:
    """Their times, and their levels in the muscle band and above it."""
    found: list[tuple[Floats, ...]] = [(np.empty(0, np.float32),) * 3]
    for stretch in stretches:
        beats = beats_within(beats_s, stretch.start_s, len(stretch.samples), rate_hz)
        frames = muscle_frames(stretch.samples, rate_hz, beats, gain)
        found.append((stretch.start_s + frames.middles / rate_hz, frames.level, frames.above))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _episodes(level: Floats, quiet: float, rise_above: Floats, in_uv: bool) -> Mask:
    """A rise in power that is greater in the SKNA band than under it is no muscle's, but the skirt of a nerve burst."""
    rise = level**2 - quiet**2
    starts, lasts = (
        (level > ratio * quiet) & (rise > np.maximum(rise_above, least_uv**2 if in_uv else 0))
        for ratio, least_uv in (_TO_START, _TO_LAST)
    )
    flagged = ndimage.binary_propagation(starts, mask=lasts)
    return flagged | (level > _SURE_UV) if in_uv else flagged


def _averaged(times_s: Floats, values: Floats) -> Floats:
    first, end = (np.searchsorted(times_s, times_s + shift_s) for shift_s in (-_AROUND_S, _AROUND_S))
    sums = np.append(0, values.cumsum(dtype=float))
    return ((sums[end] - sums[first]) / (end - first)).astype(np.float32)


def _spans_s(times_s: Floats, flagged: Mask, stretches: Sequence[Stretch], rate_hz: float) -> Floats:
    """A frame stands for the time up to halfway to its neighbours, or to the end of its stretch."""
    spans_s = []
    for stretch in stretches:
        start_s, end_s = stretch.start_s, stretch.start_s + len(stretch.samples) / rate_hz
        own = slice(*np.searchsorted(times_s, [start_s, end_s]))
        middles_s = times_s[own]
        for first, end in runs(flagged[own]):
            from_s = middles_s[first - 1 : first + 1].mean() if first else start_s
            to_s = middles_s[end - 1 : end + 1].mean() if end < len(middles_s) else end_s
            spans_s.append((max(from_s, middles_s[first] - _AROUND_S), min(to_s, middles_s[end - 1] + _AROUND_S)))
    return np.reshape(spans_s, (-1, 2))
