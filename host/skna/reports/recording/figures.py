"""The report's pictures, as addresses that hold their own data."""

import base64
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skna.analysis import HEART_FREE, Analysis, ChannelResult, HeartResult
from skna.reports.recording.page import ENVELOPES, unit

INK, ACCENT, PALE = "#1f4e79", "#e8820c", "#dce9f5"
_SPAN_COLOURS = {"muscle": "#b9a0d6", "clipping": "#e07b7b", "lead-off": "#999999", "gaps": "#cccccc"}
_WITH_HEART = "#b9c6d3"
_MOST_LABELS = 25


def as_address(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def signals(analysis: Analysis, channel: ChannelResult) -> str:
    """With the heart's intervals below, on the same axis of time."""
    heart = next((h for h in analysis.hearts if h.beats.name.partition("@")[2] == channel.name.partition("@")[2]), None)
    names = [name for name in channel.traces if not name.endswith(HEART_FREE)]
    count = len(names) + bool(heart)
    figure = Figure(figsize=(10.5, 0.6 + 1.3 * count), layout="constrained")
    rows = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    if heart:
        tachogram(rows[-1], heart)
    for axes, name in zip(rows, names, strict=False):
        plain, free = channel.traces[name], channel.traces.get(name + HEART_FREE)
        layers = [(plain, _WITH_HEART, "with the heart"), (free, INK, "heart-free")] if free else [(plain, INK, None)]
        for trace, colour, label in layers:
            axes.fill_between(trace.times_s, trace.low, trace.high, color=colour, linewidth=0.6, label=label)
        axes.set_ylabel(f"{ENVELOPES.get(name, 'Signal')}\n{unit(channel)}", parse_math=False)
        if bursts := channel.bursts.get(name):
            axes.axhline(bursts.threshold, color=ACCENT, linewidth=0.8, linestyle="--", label="threshold")
            _shade(axes, [(burst.onset_s, burst.duration_s) for burst in bursts.found], ACCENT, "burst")
        if axes is rows[0]:
            for finding in (each for each in channel.findings if each.code in _SPAN_COLOURS):
                spans_s = [(start_s, end_s - start_s) for start_s, end_s in finding.spans_s]
                _shade(axes, spans_s, _SPAN_COLOURS[finding.code], finding.code)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        tidy(axes)
    mark_segments(analysis, list(rows))
    return as_address(figure)


def spectrum(channel: ChannelResult) -> str:
    assert channel.spectrum
    figure = Figure(figsize=(10.5, 2.6), layout="constrained")
    axes = figure.subplots()
    f_hz, power = channel.spectrum
    axes.axvspan(*channel.bands_hz["tvskna1"], color=PALE, alpha=0.5, linewidth=0, label="TVSKNA 1")
    axes.axvspan(*channel.bands_hz["iskna"], color=PALE, linewidth=0, label="iSKNA")
    axes.semilogy(f_hz[1:-1], power[1:-1] + 1e-30, color=INK, linewidth=0.8)
    for notched, label, face in ((True, "notched", ACCENT), (False, "line, kept", "none")):
        if places := [round(line.frequency_hz / f_hz[1]) for line, done in channel.lines if done == notched]:
            axes.plot(f_hz[places], 2.5 * power[places], "v", color=ACCENT, markerfacecolor=face, label=label)
    axes.set_xlabel("Frequency, Hz")
    axes.set_ylabel(f"{unit(channel)}²/Hz", parse_math=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    tidy(axes)
    return as_address(figure)


def tachogram(axes: Axes, heart: HeartResult) -> None:
    intervals = heart.beats.intervals
    normal_ms = np.where(intervals.normal, intervals.rr_ms, np.nan)
    axes.plot(intervals.end_s, normal_ms, ".-", color=INK, linewidth=0.6, markersize=2)
    low_ms, high_ms = axes.get_ylim()
    if not intervals.normal.all():
        removed = ~intervals.normal
        axes.plot(
            intervals.end_s[removed],
            intervals.rr_ms[removed].clip(low_ms, high_ms),
            "x",
            color=ACCENT,
            markersize=4,
            label="removed",
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    axes.set_ylabel("RR\nms")
    tidy(axes)


def mark_segments(analysis: Analysis, rows: list[Axes]) -> None:
    whole, *segments = analysis.segments
    for segment in segments if len(segments) <= _MOST_LABELS else ():
        for axes in rows:
            axes.axvline(segment.start_s, color="0.4", linewidth=0.6)
        place = {"xycoords": ("data", "axes fraction"), "xytext": (2, 2), "textcoords": "offset points"}
        room = int(130 * (segment.end_s - segment.start_s) / (whole.end_s - whole.start_s))
        label = "".join(filter(str.isprintable, segment.label))[: max(room, 2)]
        rows[0].annotate(label, (segment.start_s, 1), fontsize=8, parse_math=False, **place)  # type: ignore[arg-type]
    rows[-1].set(xlabel="Time, s", xlim=(whole.start_s, whole.end_s))


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)


def _shade(axes: Axes, spans_s: list[tuple[float, float]], colour: str, label: str) -> None:
    if spans_s:
        limits = axes.get_ylim()
        axes.broken_barh(
            spans_s, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.3, zorder=0, label=label
        )
        axes.set_ylim(limits)
