"""From traces to what is drawn: fewer points, bad stretches, beats, bursts and the spectrum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skna.analysis import SlowEnvelope, runs
from skna.core import Floats, density
from skna.heart import LOWEST_ECG_RATE_HZ, BeatSeries, beats_in
from skna.nerve import LOWEST_LINE_HZ, MIN_LINE_SECONDS, Line, measure_lines
from skna_device.dsp.chain import CLIPPED, SETTLING
from skna_device.link.protocol import LEAD_OFF
from skna_tools.view.traces import Channel, Series, Trace

SPECTRUM_S = 10
_LEAST_HISTORY_S = 3  # for a threshold
_BEATS_AT_ONCE_S, _BEATS_MARGIN_S = 600, 5
_UNUSABLE = CLIPPED | LEAD_OFF  # while the filters settle, the raw samples are still good
_FLAGS = ((LEAD_OFF, "electrode off"), (CLIPPED, "clipped"), (SETTLING, "settling"))


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    kind: str  # "gap", "burst", or the name of a flag


@dataclass(frozen=True)
class Spectrum:
    f_hz: Floats
    density_uv: Floats  # per √Hz
    lines: list[Line]


def clean(channel: Channel, series: Series, start_s: float, end_s: float) -> Trace:
    """An envelope with NaN in its flagged rows."""
    trace = series(start_s, end_s)
    flags = channel.flags(start_s, end_s)
    if not flags.values.any():
        return trace
    # By time, as rows may have come between the two reads.
    return replace(trace, values=np.where(_flags_at(flags, trace.times_s) == 0, trace.values, np.nan))


def usable(ecg: Trace, flags: Trace) -> Trace:
    """Raw samples with NaN where an electrode was off or the channel clipped."""
    if not (_bits(flags.values) & _UNUSABLE).any():
        return ecg
    known = np.isfinite(flags.values)  # the rows' gaps are wider than the samples', and there the last flags hold
    flags = Trace(flags.times_s[known], flags.values[known], flags.rate_hz)
    return replace(ecg, values=np.where(_bits(_flags_at(flags, ecg.times_s)) & _UNUSABLE, np.nan, ecg.values))


def thin(trace: Trace, step_s: float) -> Trace:
    """The least and the greatest value of each step, so that no peak and no gap is lost."""
    if not len(trace.values) or step_s * trace.rate_hz < 3:
        return trace
    # Steps are fixed in time, or the curve would shimmer as it scrolls.
    edges_s = np.arange(trace.times_s[0] // step_s, trace.times_s[-1] / step_s) * step_s
    firsts = np.unique(np.searchsorted(trace.times_s[:-1], edges_s))
    values = np.column_stack([np.minimum.reduceat(trace.values, firsts), np.maximum.reduceat(trace.values, firsts)])
    return Trace(trace.times_s[firsts].repeat(2), values.ravel(), trace.rate_hz)


def gaps(trace: Trace) -> list[Span]:
    missing, last = np.isnan(trace.values), len(trace.values) - 1
    return (
        [Span(trace.times_s[a], trace.times_s[min(b, last)], "gap") for a, b in runs(missing)] if missing.any() else []
    )


def flagged(flags: Trace) -> list[Span]:
    """Each row under the gravest of its flags."""
    spans, left = [], _bits(flags.values)
    for bit, name in _FLAGS:
        if (rows := left & bit > 0).any():
            spans += [Span(flags.times_s[a], flags.times_s[b - 1] + 1 / flags.rate_hz, name) for a, b in runs(rows)]
            left[rows] = 0
    return spans


def beats(ecg: Trace) -> tuple[Floats, float]:
    """Their times, and the median rate per minute."""
    if not ecg.rate_hz >= LOWEST_ECG_RATE_HZ:
        return np.empty(0), math.nan
    found = [ecg.times_s[a + beats_in(ecg.values[a:b], ecg.rate_hz)] for a, b in runs(np.isfinite(ecg.values))]
    intervals_s = np.concatenate([[], *map(np.diff, found)])
    return np.concatenate([[], *found]), 60 / float(np.median(intervals_s)) if len(intervals_s) > 1 else math.nan


def beats_of(channel: Channel, start_s: float, end_s: float) -> Floats:
    """As an analysis takes them for a board's rows: from the raw samples, or else those that the board found."""
    found = [np.empty(0)]
    for from_s in np.arange(start_s, end_s, _BEATS_AT_ONCE_S).tolist():
        wider = from_s - _BEATS_MARGIN_S, from_s + _BEATS_AT_ONCE_S + _BEATS_MARGIN_S
        times_s = beats(usable(channel.ecg(*wider), channel.flags(*wider)))[0]
        found.append(times_s[(times_s >= from_s) & (times_s < from_s + _BEATS_AT_ONCE_S)])
    candidates = np.concatenate(found), channel.beats(start_s, end_s).times_s
    return next((times_s for times_s in candidates if BeatSeries("", times_s).is_a_heart()), np.empty(0))


def bursts(history: Trace, beats_s: Floats) -> tuple[float, list[Span]]:
    """The threshold and the bursts, by the rule of `skna analyze`."""
    count, rate_hz = len(history.values), history.rate_hz
    if not np.isfinite(history.values).sum() >= _LEAST_HISTORY_S * rate_hz:
        return math.nan, []
    # The rule takes even rows. Here a gap is one row, so times go there and back by the rows' numbers.
    even_s = np.arange(count) / rate_hz
    inside_s = beats_s[(beats_s > history.times_s[0]) & (beats_s < history.times_s[-1])]
    envelope = SlowEnvelope.of_rows(history.values, rate_hz, 0, np.interp(inside_s, history.times_s, even_s))
    level = envelope.threshold()[0]
    edges_s = np.reshape([(each.onset_s, each.onset_s + each.duration_s) for each in envelope.bursts(level)], (-1, 2))
    return level, [Span(from_s, to_s, "burst") for from_s, to_s in np.interp(edges_s, even_s, history.times_s).tolist()]


def spectrum(ecg: Trace) -> Spectrum | None:
    long = [(a, b) for a, b in runs(np.isfinite(ecg.values)) if b - a >= 1.05 * MIN_LINE_SECONDS * ecg.rate_hz]
    if not long:
        return None
    pieces, fs = [ecg.values[a:b] for a, b in long], _measured_hz(ecg, *long[-1])
    f_hz, power = density(pieces, fs)
    if not power.any():
        return None
    lines = measure_lines(pieces, fs) if fs > 2.2 * LOWEST_LINE_HZ else []
    return Spectrum(f_hz[1:-1], np.sqrt(power[1:-1]), lines)


def _measured_hz(trace: Trace, first: int, end: int) -> float:
    """Of a stretch. A converter's clock is up to 2.5 % off, which would move a line by 10 Hz."""
    seconds = trace.times_s[end - 1] - trace.times_s[first]
    return (end - 1 - first) / seconds if seconds > 0 else trace.rate_hz


def _bits(flags: Floats) -> NDArray[np.int_]:
    return np.where(np.isnan(flags), 0, flags).astype(int)


def _flags_at(flags: Trace, times_s: Floats) -> Floats:
    return flags.values[np.maximum(np.searchsorted(flags.times_s, times_s + 1e-6) - 1, 0)]
