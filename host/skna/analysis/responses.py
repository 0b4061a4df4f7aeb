"""Whether each event was followed by a rise in iSKNA, and its timing and size. `docs/analysis.md` gives the rule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skna.analysis.artefacts import Mask, Spans, merge, runs
from skna.analysis.bursts import SlowEnvelope
from skna.analysis.edges import onset_of_rise
from skna.core import Event, Floats

TOGETHER_S = 1  # markers closer than this share a window
_MEDIAN_S = 0.5  # a running median keeps an edge in its place, and drops what lasts under half of this
_QRS_S = 0.2  # its width in an envelope
_REST_S, _LEAST_REST_S, _LOOK_BACK_S = 10, 1, 30
_DEVIATIONS, _LEAST_RATIO = 4.0, 1.5
_SD_PER_MAD = 1.4826
_SAME_RESPONSE_S, _LEAST_OVER_S = 0.5, 0.2
_FOOT_S, _CLIMB_S, _PLATEAU_S = 1.5, 2.0, 0.3  # what is fitted: before the threshold, at most after it, and on top
_NEAR_TOP = 0.85
_SPREAD_S = 0.05  # of an edge to each side, by the envelope's mean
_EARLIEST_S = -0.15  # an onset's own error
_LEAST_USABLE = 0.9
_MOST_SHAMS, _MOST_PIECES = 200, 500


@dataclass(frozen=True)
class Response:
    """Latencies count from the event. Without a response they are NaN, and so are the peak and the area."""

    event: Event
    window_s: float  # in which an onset was looked for
    responded: bool | None = None  # None if that cannot be told
    onset_latency_s: float = math.nan
    peak_latency_s: float = math.nan
    offset_latency_s: float = math.nan
    peak: float = math.nan
    area: float = math.nan  # above the level before
    before: float = math.nan
    threshold: float = math.nan
    window_mean: float = math.nan
    note: str = ""

    @property
    def span_s(self) -> tuple[float, float]:
        """From its onset to its end, as far as that is known; or else the window."""
        if not self.responded:
            return self.event.time_s, self.event.time_s + self.window_s
        last_s = np.fmax(self.offset_latency_s, max(self.peak_latency_s, self.onset_latency_s) + _SPREAD_S)
        return self.event.time_s + self.onset_latency_s, self.event.time_s + float(last_s)


class Responder:
    """`with_qrs` says that no beats are known, so that the envelope still has them."""

    def __init__(self, envelope: SlowEnvelope, window_s: float, smoothing: str, with_qrs: bool) -> None:
        self._rate_hz, self._start_s, self._cut = envelope.rate_hz, envelope.start_s, envelope.cut
        self._end_s = envelope.start_s + len(envelope.values) / envelope.rate_hz
        self._window_s, self._smoothing, self._usable = window_s, smoothing, envelope.values > 0
        filled = np.where(self._usable, envelope.values, 0)
        filled = ndimage.grey_opening(filled, self._count(_QRS_S) | 1) if with_qrs else filled
        median = ndimage.median_filter(filled, self._count(_MEDIAN_S) | 1)
        self._values = np.where(filled > 0, filled, np.nan)
        self._median = np.where(self._usable & (median > 0), median, np.nan)
        self._taken = np.zeros(len(filled), bool)  # by responses
        self._ratio = _LEAST_RATIO

    def respond(self, events: Sequence[Event]) -> list[Response]:
        """Responses widen the spread that sets the threshold, so a first pass finds the time to leave out of it."""
        windows = list(self._windows(events))
        self._ratio = self._threshold_ratio(self._taken, lower_half=True)
        in_windows = self._in_windows(events)
        if np.count_nonzero(self._usable & ~in_windows) >= self._count(_REST_S):
            self._ratio = min(self._ratio, self._threshold_ratio(in_windows))
        for window in windows:
            self._response(*window, timed=False)
        self._ratio = self._threshold_ratio(self._taken)
        self._taken[:] = False
        return [self._response(*window, timed=True) for window in windows]

    def by_chance(self, events: Sequence[Event]) -> tuple[int, int]:
        """How many windows that are far from any event have a response, and how many there are. After `respond`."""
        busy, size = self._taken | self._in_windows(events), self._count(self._window_s)
        starts = [at for first, end in runs(~busy) for at in range(first, end - size + 1, size)]
        shams_s = [self._time_s(at) for at in starts[:: len(starts) // _MOST_SHAMS + 1]]
        found = [self._response(Event(at_s, ""), self._window_s, at_s + self._window_s, False) for at_s in shams_s]
        return sum(each.responded is True for each in found), sum(each.responded is not None for each in found)

    def _windows(self, events: Sequence[Event]) -> Iterator[tuple[Event, float, float]]:
        """Each event, in order, with the length of its window and the time of the next."""
        times_s = np.array([*(event.time_s for event in events), math.inf])
        for event in events:
            next_s = float(times_s[np.searchsorted(times_s, event.time_s + TOGETHER_S)])
            yield event, min(self._window_s, next_s - event.time_s), min(next_s, self._end_s)

    def _in_windows(self, events: Sequence[Event]) -> Mask:
        inside = np.zeros(len(self._values), bool)
        for event in events:
            inside[self._place(event.time_s + _EARLIEST_S) : self._place(event.time_s + self._window_s)] = True
        return inside

    def _threshold_ratio(self, left_out: Mask, lower_half: bool = False) -> float:
        """From the envelope's spread around the median of each 10 s, on a logarithmic scale."""
        size = self._count(_REST_S)
        starts = range(0, len(self._median), size * (len(self._median) // size // _MOST_PIECES + 1))
        pieces = [self._median[at : at + size][~left_out[at : at + size]] for at in starts]
        logs = [np.log(piece[np.isfinite(piece)]) for piece in pieces if np.isfinite(piece).any()]
        if not logs:
            return _LEAST_RATIO
        deviations = np.concatenate([each - np.median(each) for each in logs])
        spread = _SD_PER_MAD * np.median(np.abs(deviations[deviations <= 0] if lower_half else deviations))
        return max(math.exp(_DEVIATIONS * spread), _LEAST_RATIO)

    def _level_before(self, at: int) -> float:
        """Without earlier responses, unless they fill that time."""
        back = slice(max(at - self._count(_LOOK_BACK_S), 0), at)
        values = self._median[back]
        for rest in (values[~self._taken[back]], values):
            if len(rest := rest[np.isfinite(rest)]) >= self._count(_LEAST_REST_S):
                return float(np.median(rest[-self._count(_REST_S) :]))
        return math.nan

    def _response(self, event: Event, window_s: float, next_s: float, timed: bool) -> Response:
        at, stop = self._place(event.time_s), self._place(event.time_s + window_s)
        before, usable = self._level_before(at), np.isfinite(self._values[at:stop])
        found = Response(event, window_s, before=before, threshold=before * self._ratio)
        if not usable.any():
            return replace(found, note="no usable samples")
        found = replace(found, window_mean=float(np.nanmean(self._values[at:stop], dtype=float)))
        if math.isnan(before):
            return replace(found, note=f"under {_LEAST_REST_S} s is usable before it")

        earliest = self._place(event.time_s + _EARLIEST_S)
        last = min(self._place(next_s + self._window_s), len(self._values))
        rises = self._rises(found, earliest - 1, stop, last)
        if not (new := [rise for rise in rises if rise[0] >= earliest]):
            if rises:
                return replace(found, note="it was already raised at the marker")
            seen = usable.sum() >= _LEAST_USABLE * (stop - at)
            return replace(found, responded=False) if seen else replace(found, note="part of its window is unusable")
        first, end = new[0]
        if not self._usable[earliest : first + 1].all():
            return replace(found, note="part of its window is unusable")

        quiet_until = end + self._count(_SAME_RESPONSE_S)
        if ended := quiet_until < last and bool(self._usable[end:quiet_until].all()):
            self._taken[first : end + self._count(_PLATEAU_S)] = True
        else:
            end = max(min(end, self._place(next_s)), first + 1)
        return self._timed(found, first, end, ended) if timed else replace(found, responded=True)

    def _rises(self, response: Response, first: int, stop: int, last: int) -> Spans:
        """From the first to the last time over the threshold, of each rise that passes it before `stop`.

        A rise lasts until the envelope has been under half way up, in ratio, for half a second.
        """
        if not (self._median[first:stop] > response.threshold).any():
            return []
        median, found = self._median[first:last], []
        raised = runs(median > math.sqrt(response.before * response.threshold))
        for low, high in merge(raised, self._count(_SAME_RESPONSE_S)):
            if first + low >= stop:
                break
            over = first + low + np.flatnonzero(median[low:high] > response.threshold)
            if over.size and over[0] < stop and self._is_measured(over, response.threshold):
                found.append((int(over[0]), int(over[-1]) + 1))
        return found

    def _is_measured(self, over: NDArray[np.integer], threshold: float) -> bool:
        """The value that bridges a gated beat is held for long enough to pass the median."""
        part = slice(max(over[0] - self._count(_QRS_S), 0), over[-1] + 1 + self._count(_QRS_S))
        measured = (self._values[part] > threshold) & ~self._cut[part]
        return int(measured.sum()) >= self._count(_LEAST_OVER_S)

    def _timed(self, response: Response, first: int, end: int, ended: bool) -> Response:
        marker_s = response.event.time_s
        onset_s, offset_s = self._onset_s(first, end), self._offset_s(first, end) if ended else math.nan
        if onset_s - marker_s < _EARLIEST_S:
            return replace(response, note="it began to rise before the marker")
        first = min(self._place(onset_s - _SPREAD_S), first)
        end = max(self._place(offset_s + _SPREAD_S), end) if ended else end
        values = self._values[first:end].astype(float)
        return replace(
            response,
            responded=True,
            onset_latency_s=onset_s - marker_s,
            peak_latency_s=self._time_s(first + int(np.nanargmax(values))) - marker_s,
            offset_latency_s=offset_s - marker_s,
            peak=float(np.nanmax(values)),
            area=float(np.nansum(values - response.before)) / self._rate_hz,
            note="" if ended else "its end was not seen, so the area is only of a part",
        )

    def _onset_s(self, first: int, end: int) -> float:
        low, high = max(first - self._count(_FOOT_S), 0), first + self._climb(self._median[first:end])
        return self._time_s(low) + onset_of_rise(self._measured(low, high), self._rate_hz, self._smoothing)

    def _offset_s(self, first: int, end: int) -> float:
        low, high = end - self._climb(self._median[first:end][::-1]), min(end + self._count(_FOOT_S), len(self._values))
        fall = self._measured(low, high)[::-1]
        return self._time_s(high - 1) - onset_of_rise(fall, self._rate_hz, self._smoothing, backwards=True)

    def _climb(self, median: Floats) -> int:
        """How many values it takes from the threshold onto the first plateau."""
        median = median[: self._count(_CLIMB_S)]
        high = np.flatnonzero(median >= _NEAR_TOP * np.nanmax(median))
        return int(min(high[0] + self._count(_PLATEAU_S), high[-1])) + 1

    def _measured(self, first: int, end: int) -> Floats:
        """Without what only bridges a gated beat, unless that is all there is."""
        measured = np.where(self._cut[first:end], np.nan, self._values[first:end])
        return measured if np.isfinite(measured).any() else self._values[first:end]

    def _count(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _place(self, time_s: float) -> int:
        return max(math.ceil((time_s - self._start_s) * self._rate_hz - 1e-6), 0)

    def _time_s(self, place: int) -> float:
        return self._start_s + place / self._rate_hz
