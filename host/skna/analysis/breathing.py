"""Whether an envelope rises and falls with the breath. Sympathetic nerves do that, and so do the chest's muscles."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage, signal

from skna.analysis.artefacts import Mask
from skna.analysis.bursts import SlowEnvelope
from skna.analysis.indices import Index
from skna.analysis.muscle import MUSCLE
from skna.analysis.results import ChannelResult
from skna.analysis.verdicts import Finding
from skna.core import Floats, Signal
from skna.heart import NO_BREATHING_RATE, breathing_bpm

Breath = Callable[[Floats], Floats]  # its depth at these times, in any unit; NaN where it is unknown

_RATE_HZ = 4
_BREATHS_HZ = (0.1, 0.7)
_WINDOW_S, _SHORTEST_S = 120, 30
_LEAST_KNOWN = 0.8
_FOLLOWS, _SURELY_FOLLOWS = 0.3, 0.6  # shares of the variance
_OVER_CHANCE = 5  # as in 1 window of 150
_LEAST_WINDOWS = 1 / 3
_HALF_QRS_S = 0.05


def add_breathing(result: ChannelResult, envelope: SlowEnvelope, breath: Breath | None) -> None:
    """An index of the whole recording, and a finding if the envelope follows in a third of its windows."""
    step = round(envelope.rate_hz / _RATE_HZ)
    rate_hz = envelope.rate_hz / step
    slow = envelope.values[: len(envelope.values) // step * step].reshape(-1, step).mean(axis=1)
    times_s = envelope.start_s + (np.arange(len(slow)) + 0.5) / rate_hz
    shares, following = [], []
    for window in np.array_split(np.arange(len(slow)), max(round(len(slow) / rate_hz / _WINDOW_S), 1)):
        if breath and len(window) >= _SHORTEST_S * rate_hz:
            share, by_chance = _explained(np.log(slow[window] + 1e-30), breath(times_s[window]), rate_hz)
            shares += [] if math.isnan(share) else [share]
            if share > min(max(_FOLLOWS, _OVER_CHANCE * by_chance), _SURELY_FOLLOWS):
                following.append((float(times_s[window[0]]), float(times_s[window[-1]]), share))
    why_not = f"under {_SHORTEST_S} s of envelope and breathing" if breath else "no breathing channel or heartbeat"
    mean = float(np.mean(shares)) if shares else math.nan
    result.segments[0].indices.append(Index.of(MUSCLE, "breathing_share", mean, "", why_not))
    if following and len(following) >= _LEAST_WINDOWS * len(shares):
        text = (
            f"The envelope follows breathing, which explains {np.mean([each[2] for each in following]):.0%} of its "
            "variance at 6 to 42 cycles a minute. Nerve activity can do that, but so do the chest's muscles."
        )
        result.findings.append(Finding("follows-breathing", "caution", text, tuple(each[:2] for each in following)))


def add_breathing_rates(result: ChannelResult, breathing: Signal) -> None:
    """For a channel without a heartbeat. Otherwise they are among the heart's indices."""
    for each in result.segments:
        rate = breathing_bpm(breathing, each.segment.start_s, each.segment.end_s)
        each.indices.append(Index.of("belt", "breathing_bpm", rate, "1/min", NO_BREATHING_RATE))


def measured_breath(breathing: Signal) -> Breath:
    def depth(times_s: Floats) -> Floats:
        places = np.rint((times_s - breathing.start_s) * breathing.fs).astype(int)
        inside = (places >= 0) & (places < len(breathing.samples))
        return np.where(inside, breathing.samples.take(places, mode="clip"), np.nan)

    return depth


def breath_from_qrs(ecg: Signal, beats_s: Floats) -> Breath:
    """The heart turns with each breath, and so the QRS changes size."""
    around = np.arange(-round(_HALF_QRS_S * ecg.fs), round(_HALF_QRS_S * ecg.fs))

    def depth(times_s: Floats) -> Floats:
        own_s = beats_s[slice(*np.searchsorted(beats_s, times_s[[0, -1]]))]
        shapes = ecg.samples.take(np.rint((own_s - ecg.start_s) * ecg.fs).astype(int)[:, None] + around, mode="clip")
        whole = np.isfinite(shapes).all(axis=1)
        if whole.sum() < (times_s[-1] - times_s[0]) / 2:
            return np.full(len(times_s), np.nan)
        shapes = signal.detrend(shapes[whole])
        return np.interp(times_s, own_s[whole], shapes @ np.median(shapes, axis=0))

    return depth


def _explained(envelope: Floats, depth: Floats, rate_hz: float) -> tuple[float, float]:
    """The share of the envelope's variance that breathing explains, at any one phase; and what chance would give."""
    known = np.isfinite(envelope) & np.isfinite(depth)
    if known.mean() < _LEAST_KNOWN or not (np.ptp(envelope[known]) and np.ptp(depth[known])):
        return math.nan, math.nan
    one, other = (_spectrum(values, known, rate_hz) for values in (envelope, depth))
    powers = ndimage.uniform_filter1d(np.abs([one, other]) ** 2, 5)
    return float(abs(np.vdot(one, other)) ** 2), float(powers[0] @ powers[1])


def _spectrum(values: Floats, known: Mask, rate_hz: float) -> Floats:
    """Over the rates of breathing, with a power of 1. The extremes are clipped, or one twitch would be all of it."""
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    tamed = signal.detrend(np.clip(filled, *np.quantile(filled, [0.03, 0.97])))
    f_hz = fft.rfftfreq(len(values), 1 / rate_hz)
    spectrum = fft.rfft(tamed * signal.windows.tukey(len(values), 0.2))[
        (f_hz >= _BREATHS_HZ[0]) & (f_hz <= _BREATHS_HZ[1])
    ]
    return spectrum / (np.linalg.norm(spectrum) + 1e-300)
