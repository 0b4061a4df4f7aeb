"""What the plots against time show: each channel, the heart, and movement."""

import math

import numpy as np

from skna.analysis import HEART_FREE, MAIN_ENVELOPES, Analysis, HeartResult, Lead, Motion, SlowEnvelope, Trace
from skna.core import Floats
from skna.reports.palette import ACCENT, INK, SERIES, translucent
from skna.reports.plots import Plot, literal
from skna.reports.recording.page import ENVELOPES, unit
from skna.reports.time_plots import TimePlot

_MOST_VALUES = 3_000_000  # of all channels. With plotly and the tables, a page then stays under 15 MB
_SHARES = {"signal": 0.4, "iskna": 0.25, "tvskna1": 0.15, "other": 0.05}  # of those of a channel
_MOST_OF_A_SENSOR = 120_000
_MOST_MARKS, _MOST_BURSTS = 10_000, 40_000  # in all channels; with more, only the main channel shows them
_MOST_POINTS = 2000
_BEAT_RATE_HZ = 20
_WITH_HEART, _BOARD = "#b9c6d3", SERIES[2]
# By the code of a finding: its colour, and whether it is a fault.
_SPANS = {
    "muscle": ("#b9a0d6", False),
    "motion": ("#e6c84b", False),
    "clipping": ("#e07b7b", True),
    "lead-off": ("#777777", True),
    "gaps": ("#bbbbbb", True),
}


def of_lead(analysis: Analysis, lead: Lead) -> Plot:
    """The main channel has its heart and its movement below it."""
    answer, channel = analysis.answer, lead.channel
    is_main, most = lead is answer.main, _MOST_VALUES / len(answer.leads)
    plot = _empty(analysis, marked=is_main or len(answer.design.events) * len(answer.leads) < _MOST_MARKS)
    for finding in channel.findings:
        if finding.code in _SPANS:
            colour, is_fault = _SPANS[finding.code]
            plot.shade(finding.spans_s, finding.code, translucent(colour, 0.3), all_rows=True, fault=is_fault)
    if channel.trace:
        plot.row(f"Signal, {literal(unit(channel))}", from_zero=False)
        plot.line(channel.trace.extremes(round(most * _SHARES["signal"])), "", INK, swings=True)
    for name in MAIN_ENVELOPES:
        plot.row(f"{ENVELOPES[name]}, {literal(unit(channel))}")
        _add_envelopes(plot, lead, name, most)
        if bursts := channel.bursts.get(name):
            whole, dashed = analysis.segments[0], {"color": ACCENT, "width": 1, "dash": "dash"}
            plot.points((whole.start_s, whole.end_s), [bursts.threshold] * 2, "threshold", mode="lines", line=dashed)
            if is_main or len(bursts.found) * len(answer.leads) < _MOST_BURSTS:
                spans_s = [(burst.onset_s, burst.onset_s + burst.duration_s) for burst in bursts.found]
                plot.shade(spans_s, "burst", translucent(ACCENT, 0.2))
    if is_main:
        for heart in (each for each in analysis.hearts if each.beats.name == answer.heart_of(lead)):
            _add_intervals(plot, heart)
        if not channel.motion.why_not:
            _add_movement(plot, channel.motion)
    return plot.figure()


def of_heart(analysis: Analysis, heart: HeartResult) -> Plot:
    plot = _empty(analysis)
    _add_intervals(plot, heart)
    if heart.angles_deg is not None:
        plot.row("T angle, °")
        plot.line(_by_beat(heart, heart.angles_deg), "", INK)
    if windows := heart.whole.pdm.windows:
        plot.row("Modes, |Σλ|, ms<br>(experimental)")
        middles_s = [(window.start_s + window.end_s) / 2 for window in windows]
        for name, colour in (("pns", INK), ("sns", ACCENT)):
            own_ms = [abs(getattr(window.features, f"{name}_eigenvalues_ms")) for window in windows]
            chance_ms = [abs(getattr(window.test, f"surrogate_{name}_ms")) for window in windows]
            dash = {"color": colour, "symbol": "line-ew-open"}
            plot.points(middles_s, own_ms, name.upper(), mode="markers", marker={"color": colour})
            plot.points(middles_s, chance_ms, f"{name.upper()} surrogates", mode="markers", marker=dash)
    return plot.figure()


def of_motion(analysis: Analysis, motion: Motion) -> Plot:
    plot = _empty(analysis)
    plot.shade(motion.spans_s, "motion", translucent(_SPANS["motion"][0], 0.3), all_rows=True)
    _add_movement(plot, motion)
    return plot.figure()


def _empty(analysis: Analysis, marked: bool = True) -> TimePlot:
    whole, design = analysis.segments[0], analysis.answer.design
    plot = TimePlot(whole.start_s, whole.end_s, design.events if marked else [])
    baseline_s = [(each.start_s, each.end_s) for each in design.baseline]
    plot.shade(baseline_s, "baseline", translucent(SERIES[5], 0.13), all_rows=True)
    return plot


def _add_envelopes(plot: TimePlot, lead: Lead, name: str, most: float) -> None:
    def trace(envelope: SlowEnvelope, share: float) -> Trace:
        return Trace(envelope.values, envelope.rate_hz, envelope.start_s).means(round(most * share))

    channel, form = lead.channel, HEART_FREE * lead.channel.has_heartbeat
    if form:
        plot.line(trace(channel.envelopes[name], _SHARES["other"]), "with the heart", _WITH_HEART, main=False)
    for other in (each.channel for each in lead.readings[1:] if each.channel.is_features):
        envelope = other.envelopes[name + HEART_FREE * other.has_heartbeat]
        plot.line(trace(envelope, _SHARES["other"]), "the board's own", _BOARD, main=False)
    plot.line(trace(channel.envelopes[name + form], _SHARES[name]), "heart-free" if form else "with the heart", INK)


def _add_intervals(plot: TimePlot, heart: HeartResult) -> None:
    intervals = heart.beats.intervals
    plot.row("RR, ms", from_zero=False)
    plot.line(_by_beat(heart, intervals.rr_ms), "", INK)
    removed = np.flatnonzero(~intervals.normal)
    if removed.size and intervals.normal.any():
        shown, normal_ms = removed[:: math.ceil(len(removed) / _MOST_POINTS)], intervals.rr_ms[intervals.normal]
        cross = {"color": ACCENT, "symbol": "x-thin-open", "size": 5}
        at_ms = intervals.rr_ms[shown].clip(normal_ms.min(), normal_ms.max())
        plot.points(intervals.end_s[shown], at_ms, "removed", mode="markers", marker=cross, hoverinfo="x+name")


def _by_beat(heart: HeartResult, values: Floats) -> Trace:
    """Each normal interval's value, for as long as it lasts."""
    intervals, first_s = heart.beats.intervals, float(heart.beats.times_s[0])
    span_s = float(intervals.end_s[-1]) - first_s
    rate_hz = min(_BEAT_RATE_HZ, _MOST_OF_A_SENSOR / span_s)
    places = np.searchsorted(intervals.end_s, first_s + np.arange(math.ceil(span_s * rate_hz)) / rate_hz)
    return Trace(np.where(intervals.normal, values, np.nan).take(places, mode="clip"), rate_hz, first_s)


def _add_movement(plot: TimePlot, motion: Motion) -> None:
    for title, values in (("Activity, mg", motion.frames.activity_mg), ("Posture, °", motion.posture_deg)):
        plot.row(title)
        plot.line(Trace(values, motion.frames.rate_hz, motion.frames.start_s).means(_MOST_OF_A_SENSOR), "", INK)
