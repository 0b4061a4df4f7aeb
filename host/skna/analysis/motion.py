"""When the wearer moved, how much, and in what posture. `docs/confounds.md` gives the rules."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from skna.analysis import activity
from skna.analysis.accelerometers import Accelerometer
from skna.analysis.activity import Frames
from skna.analysis.artefacts import Mask, runs
from skna.analysis.envelopes import STILL
from skna.analysis.indices import Index
from skna.analysis.segments import Segment, within
from skna.analysis.verdicts import Finding, timed_finding
from skna.core import Floats

MOTION = "motion"  # in place of an envelope's name
# A movement must reach the first, which breathing and a sensor's noise do not. It lasts while it passes the second.
MOVING_MG, _STILL_MOVING_MG = 30, 20
_GRAVITY_G = (0.7, 1.3)  # a mean of another size is not gravity alone, and gives no posture
_FIRST_POSTURE_S = 5
_LEAST_CHECKED = 0.5  # of a segment
_LEAST_STILL_S = 0.5
_NOTABLE_GAP_S = 2


def _no_frames() -> Frames:
    return Frames(0, 1, np.empty(0), np.empty((3, 0)))


@dataclass(frozen=True, eq=False)
class Motion:
    name: str = ""  # of the accelerometer; empty if there is none
    why_not: str = "no accelerometer"  # it was not checked
    frames: Frames = field(default_factory=_no_frames)
    moving: Mask = field(default_factory=lambda: np.empty(0, bool))  # of each frame
    baseline: Sequence[Segment] = ()  # whose posture is 0°

    @classmethod
    def of(cls, accelerometer: Accelerometer) -> "Motion":
        if accelerometer.axes[0].fs < activity.LOWEST_RATE_HZ:
            return cls(accelerometer.name, f"the accelerometer is slower than {activity.LOWEST_RATE_HZ} Hz")
        scale_g, why_not = accelerometer.scale()
        if why_not:
            return cls(accelerometer.name, why_not)
        frames = activity.frames_of(accelerometer, scale_g)
        if not np.isfinite(frames.activity_mg).any():
            return cls(accelerometer.name, "the accelerometer has too few samples")
        starts, lasts = (frames.activity_mg > least for least in (MOVING_MG, _STILL_MOVING_MG))
        return cls(accelerometer.name, "", frames, ndimage.binary_propagation(starts, mask=lasts))

    def against(self, baseline: Sequence[Segment]) -> "Motion":
        return replace(self, baseline=baseline)

    @functools.cached_property
    def spans_s(self) -> Floats:
        """The start and end of each movement."""
        return self._spans_s(self.moving)

    @functools.cached_property
    def posture_deg(self) -> Floats:
        """For each frame, how far the sensor has tilted from the baseline, or without one from its first still time."""
        sizes_g = np.linalg.norm(self.frames.gravity_g, axis=0)
        down = self.frames.gravity_g / np.where((_GRAVITY_G[0] < sizes_g) & (sizes_g < _GRAVITY_G[1]), sizes_g, np.nan)
        reference = self._reference(np.isfinite(down[0]))
        if not reference.size:
            return np.full(len(sizes_g), np.nan, np.float32)
        usual = down[:, reference].mean(axis=1)
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(usual, down, axis=0), axis=0), usual @ down))

    def still(self, start_s: float, count: int, rate_hz: float) -> Mask:
        """Which of these samples are known to be without movement."""
        places = np.rint((start_s - self.frames.start_s + np.arange(count) / rate_hz) * self.frames.rate_hz)
        return self._still_and_beyond.take(places.astype(int) + 1, mode="clip")

    def share(self, start_s: float, end_s: float) -> float:
        """Of this time, as far as it was checked, that has movement. NaN if most of it was not checked."""
        checked, moving = self._seconds(start_s, end_s)
        return min(moving / checked, 1) if checked >= _LEAST_CHECKED * (end_s - start_s) > 0 else math.nan

    def checked(self, segment: Segment) -> float:
        """The share of the segment that the accelerometer covers."""
        return self._seconds(segment.start_s, segment.end_s)[0] / (segment.end_s - segment.start_s)

    def still_share(self, segment: Segment) -> float:
        checked_s, moving_s = self._seconds(segment.start_s, segment.end_s)
        return (checked_s - moving_s) / (segment.end_s - segment.start_s)

    def indices(self, segment: Segment) -> tuple[Index, Index, Index]:
        """The share of the time with movement, the mean activity, and the mean posture."""
        share, part = self.share(segment.start_s, segment.end_s), self._within(segment)
        activity_mg = posture_deg = math.nan
        if not math.isnan(share):
            activity_mg, posture_deg = _mean(self.frames.activity_mg[part]), _mean(self.posture_deg[part])
        why_not = self.why_not or "the accelerometer covers under half of the segment"
        why_no_posture = why_not if math.isnan(share) else "the accelerometer does not show gravity"
        return (
            Index.of(MOTION, "share", share, "", why_not),
            Index.of(MOTION, "activity", activity_mg, "mg", why_not),
            Index.of(MOTION, "posture", posture_deg, "deg", why_no_posture),
        )

    def as_still(self, found: list[Index], still_s: float, why_not: str) -> list[Index]:
        """Name an envelope's indices, which rest on so much still time, as its still form. None with no sensor."""
        too_little = f"under {_LEAST_STILL_S} s of usable time is known to be still" if still_s < _LEAST_STILL_S else ""
        if why_not := why_not or self.why_not or too_little:
            found = [replace(index, value=math.nan, note=why_not) for index in found]
        return [replace(index, envelope=index.envelope + STILL) for index in found] if self.name else []

    def findings(self, start_s: float, end_s: float) -> list[Finding]:
        """Of a channel that runs for this time."""
        if self.why_not:
            text = f"Movement was not checked: {self.why_not}. See how `skna info` reads its channels."
            return [Finding("no-motion-data", "caution", text)] if self.name else []
        moving_s = [span_s for span_s in self.spans_s.clip(start_s, end_s).tolist() if span_s[0] < span_s[1]]
        edges_s = np.concatenate([[start_s], self._checked_s.clip(start_s, end_s).ravel(), [end_s]])
        unknown_s = [span_s for span_s in edges_s.reshape(-1, 2).tolist() if span_s[1] - span_s[0] > _NOTABLE_GAP_S]
        advice = "Muscle and shifting electrodes then pass for nerve. The still indices leave that time out."
        return [
            *timed_finding("motion", "The wearer moved", moving_s, advice),
            *timed_finding("no-motion-data", "The accelerometer gave nothing", unknown_s, "That time is not still."),
        ]

    @functools.cached_property
    def _checked_s(self) -> Floats:
        return self._spans_s(np.isfinite(self.frames.activity_mg))

    @functools.cached_property
    def _still_and_beyond(self) -> Mask:
        """With a frame at each end for all the time outside."""
        return np.pad(np.isfinite(self.frames.activity_mg) & ~self.moving, 1)

    def _seconds(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Of this time: those that were checked, and those with movement."""
        checked_s, moving_s = (np.diff(each.clip(start_s, end_s)).sum() for each in (self._checked_s, self.spans_s))
        return float(checked_s), float(moving_s)

    def _spans_s(self, mask: Mask) -> Floats:
        return self.frames.start_s + (np.reshape(runs(mask), (-1, 2)) - 0.5) / self.frames.rate_hz

    def _within(self, segment: Segment) -> slice:
        return within(segment, self.frames.start_s, self.frames.rate_hz)

    def _reference(self, known: Mask) -> np.ndarray:
        """The frames that set the posture of 0°. Still ones, if there are any."""
        in_baseline = np.zeros(len(known), bool)
        for segment in self.baseline:
            in_baseline[self._within(segment)] = True
        usable = known & ~self.moving if (known & ~self.moving).any() else known
        if (usable & in_baseline).any():
            return np.flatnonzero(usable & in_baseline)
        return np.flatnonzero(usable)[: round(_FIRST_POSTURE_S * self.frames.rate_hz)]


NO_MOTION = Motion()


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean(dtype=float)) if known.size else math.nan
