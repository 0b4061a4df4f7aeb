"""The one rule for bursts: where the heart-free envelope stays 3 SD above its resting level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skna.analysis.artefacts import Mask, Spans, merge, runs
from skna.analysis.segments import Segment, within
from skna.core import Floats
from skna.nerve import GATE_S, near_beats

BURST_RATE_HZ = 100  # a faster envelope is looked at so often
_DEVIATIONS = 3
_SD_PER_MAD = 1.4826
_LEAST_S = 0.1  # or plain noise gives some 15 a minute
_LONGER_THAN_QRS_S = 0.3  # in an envelope: the widest complex, and the 100 ms of the mean
_HALF_ROW_S = 0.05  # a board's row is the mean of 100 ms
_SAME_BURST_S = 0.2
_LEAST_REST_S = 1
_MOST_FOR_MEDIAN = 1_000_000


@dataclass(frozen=True)
class Burst:
    onset_s: float
    duration_s: float
    peak: float
    area: float  # above the threshold, in the envelope's unit times s


@dataclass(frozen=True)
class SlowEnvelope:
    """At 50 or 100 Hz, with NaN where it is unusable."""

    values: Floats
    rate_hz: float
    start_s: float
    cut: Mask  # where the values only bridge a gated beat
    least_s: float = _LEAST_S  # of a burst

    @classmethod
    def of_rows(cls, rows: Floats, rate_hz: float, start_s: float, beats_s: Floats) -> "SlowEnvelope":
        """From a board's rows, in which the QRS can only be gated. With no beats, a burst must outlast any QRS."""
        cut = near_beats(len(rows), (beats_s - start_s) * rate_hz, rate_hz, GATE_S + _HALF_ROW_S)
        values = rows.astype(np.float32)
        for first, end in runs(cut):  # each half of a gate holds the row beside it
            middle = (first + end) // 2
            values[first:middle] = rows[first - 1] if first else np.nan
            values[middle:end] = rows[end] if end < len(rows) else np.nan
        values[np.isnan(rows)] = np.nan
        return cls(values, rate_hz, start_s, cut, _LEAST_S if beats_s.size else _LONGER_THAN_QRS_S)

    def measured(self, part: slice) -> Floats:
        values = self.values[part][~self.cut[part]]
        return values[np.isfinite(values)]

    def threshold(self, baseline: Sequence[Segment] = ()) -> tuple[float, str]:
        """And its basis: "baseline", or without one the "median" of the whole. NaN if there is too little of either."""
        parts = [within(segment, self.start_s, self.rate_hz) for segment in baseline]
        if sum(np.isfinite(self.values[part]).sum() for part in parts) >= _LEAST_REST_S * self.rate_hz:
            rest = np.concatenate([self.measured(part) for part in parts])
            if rest.size:
                return float(rest.mean(dtype=float) + _DEVIATIONS * rest.std(dtype=float)), "baseline"
        # Bursts lift the median and its spread, so those that a first pass finds are left out of the second.
        resting = ~self.cut & np.isfinite(self.values)
        for first, end in self._spans(self._robust_threshold(resting)):
            resting[first:end] = False
        return self._robust_threshold(resting), "median"

    def bursts(self, threshold: float) -> list[Burst]:
        found = []
        for first, end in self._spans(threshold):
            values = self.values[first:end].astype(float)
            area = float(np.nansum(np.maximum(values - threshold, 0)) / self.rate_hz)
            onset_s, duration_s = self.start_s + first / self.rate_hz, (end - first) / self.rate_hz
            found.append(Burst(onset_s, duration_s, float(np.nanmax(values)), area))
        return found

    def _spans(self, threshold: float) -> Spans:
        """Those under 200 ms apart are one. A bridge adds to a burst, but cannot make one long enough."""
        least = self.least_s * self.rate_hz - 0.01
        long = [(first, end) for first, end in runs(self.values > threshold) if end - first >= least]
        spans = [(first, end) for first, end in long if np.count_nonzero(~self.cut[first:end]) >= least]
        return merge(spans, int(_SAME_BURST_S * self.rate_hz))

    def _robust_threshold(self, resting: Mask) -> float:
        some = slice(None, None, len(self.values) // _MOST_FOR_MEDIAN + 1)
        values = self.values[some][resting[some]]
        if not values.size:
            return math.nan
        middle = float(np.median(values))
        return middle + _DEVIATIONS * _SD_PER_MAD * float(np.median(np.abs(values - middle)))
