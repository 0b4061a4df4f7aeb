"""The chosen channel: ECG with beats, both envelopes with bursts, its board's sensors, mobility, and the spectrum."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from skna.core import Event, Floats
from skna.live import SENSORS
from skna_tools.view import derive
from skna_tools.view.canvas import ALERT, FAINT, INK, ISKNA, TVSKNA, Canvas
from skna_tools.view.traces import AXES, BELT, Channel, Notice, Source, nothing

_AXIS_PIXELS = 52
_BEATS_UP_TO_S = 60  # beyond this span they would merge
_BEAT_MARGIN_S = 3
_LINES_NAMED = 8


class _SensorKind(NamedTuple):
    labels: tuple[str, ...]
    unit: str
    step: float  # of the axis, so that it holds still
    caption: str


_SENSOR_KINDS = (
    _SensorKind(AXES, "g", 0.5, "Motion: x black, y blue, z orange"),
    _SensorKind((BELT,), "%", 2, "Breathing belt"),
)


def _plot(layout: Any, unit: str, bottom: str = "") -> Canvas:
    canvas = Canvas()
    plot = layout.addPlot(viewBox=canvas, enableMenu=False)
    layout.nextRow()
    plot.hideButtons()
    plot.showAxis("bottom", bool(bottom))
    for side, label in (("left", unit), ("bottom", bottom)):
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis(side).setLabel(label)
        plot.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=0 if side == "left" else 1)
    plot.getAxis("left").setWidth(_AXIS_PIXELS)
    return canvas


def _ceiling(values: Floats, least: float) -> float:
    """In steps, so that the axis holds still; and with room for the caption."""
    return float(1.3 * 1.25 ** math.ceil(math.log(np.fmax.reduce(values, initial=least), 1.25)))


class Detail:
    """`analyse` is the slow part, and is called less often than `draw`."""

    def __init__(self, layout: Any, sensors: Collection[str]) -> None:
        """`sensors` are all that any channel has."""
        self.ecg, *self.envelopes = (_plot(layout, unit) for unit in ("mV", "µV", "µV"))
        self.sensors = [SensorPlot(layout, kind) for kind in _SENSOR_KINDS if kind.labels[0] in sensors]
        self.mobility = _plot(layout, "1/s", "Time, s")
        for row, share in enumerate((5, 4, 4, *[3] * len(self.sensors), 4)):
            layout.layout.setRowStretchFactor(row, share)
        self.ecg_curve = self.ecg.curve(INK)
        self.beat_dots = pg.ScatterPlotItem(pen=None, brush=ALERT, size=7)
        self.ecg.addItem(self.beat_dots, ignoreBounds=True)
        self.envelope_curves = [
            canvas.curve(colour) for canvas, colour in zip(self.envelopes, (ISKNA, TVSKNA), strict=True)
        ]
        self._level_curves = [canvas.curve(FAINT, style=Qt.PenStyle.DashLine) for canvas in self.envelopes]
        self.mobility_curves = [self.mobility.curve(colour, width=2) for colour in (ISKNA, TVSKNA)]
        self._bursts: list[tuple[float, list[derive.Span]]] = [(math.nan, [])] * 2  # each with its threshold
        self._bursts_of: tuple[Channel, tuple[float, float]] | None = None
        self._offset_uv, self._range_mv, self._per_minute = 0.0, (-1.0, 1.0), math.nan

    def analyse(self, source: Source, channel: Channel, start_s: float, end_s: float) -> None:
        wider = start_s - _BEAT_MARGIN_S, end_s + _BEAT_MARGIN_S
        ecg = derive.usable(channel.ecg(*wider), channel.flags(*wider))
        good = ecg.values[np.isfinite(ecg.values)]
        if good.size:
            # Only when needed: a baseline that moved with each analysis would make the curve hop.
            low, high = (good.min() - self._offset_uv) / 1000, (good.max() - self._offset_uv) / 1000
            size, (bottom, top) = max(high - low, 0.02), self._range_mv
            if low < bottom or high > top - 0.15 * size or top - bottom > 2.5 * size:
                shift = float(np.median(good)) - self._offset_uv
                self._offset_uv += shift
                self._range_mv = low - shift / 1000 - 0.15 * size, low - shift / 1000 + 1.4 * size
        beats_s, self._per_minute = derive.beats(ecg) if end_s - start_s <= _BEATS_UP_TO_S else (np.empty(0), math.nan)
        self.beat_dots.setData(beats_s, (ecg.values[np.searchsorted(ecg.times_s, beats_s)] - self._offset_uv) / 1000)
        if self._bursts_of != (wanted := (channel, source.history_s(end_s))):
            self._bursts_of = wanted
            history_beats_s = derive.beats_of(channel, *wanted[1])
            self._bursts = [
                derive.bursts(derive.clean(channel, series, *wanted[1]), history_beats_s)
                for series in (channel.iskna, channel.tvskna)
            ]

    def draw(self, channel: Channel, markers: Sequence[Event], start_s: float, end_s: float) -> None:
        times = start_s, end_s
        step_s = (end_s - start_s) / max(self.ecg.width(), 100)
        flags, ecg = channel.flags(*times), channel.ecg(*times)
        flagged = derive.flagged(flags)
        bad = flagged + derive.gaps(flags)

        shown = derive.thin(ecg, step_s)
        self.ecg_curve.setData(shown.times_s, np.clip((shown.values - self._offset_uv) / 1000, *self._range_mv))
        rate = f"{self._per_minute:.0f} beats/min" if self._per_minute > 0 else ""
        caption = [f"ECG, channel {channel.name}", rate if len(ecg.values) else "no raw samples"]
        unusable = [span for span in flagged if span.kind != "settling"]
        _dress(self.ecg, times, self._range_mv, unusable + derive.gaps(ecg), caption)

        for index, (name, series) in enumerate((("iSKNA", channel.iskna), ("TVSKNA", channel.tvskna))):
            envelope, (level, found) = derive.clean(channel, series, *times), self._bursts[index]
            bursts = [span for span in found if span.start_s < end_s and span.end_s > start_s]
            shown = derive.thin(envelope, step_s)
            self.envelope_curves[index].setData(shown.times_s, shown.values)
            self._level_curves[index].setData(np.array(times), np.full(2, level))
            good, caption = envelope.values[np.isfinite(envelope.values)], [name]
            caption += [f"mean {good.mean():.2f} µV"] if good.size else []
            caption += [f"bursts above {level:.2f} µV"] if level >= 0 else []
            limits = 0, _ceiling(np.append(good, level), 0.1)
            _dress(self.envelopes[index], times, limits, bursts + bad, caption)

        traces = [series(start_s - 1, end_s + 1) for series in (channel.iskna_mobility, channel.tvskna_mobility)]
        for curve, trace in zip(self.mobility_curves, traces, strict=True):
            # A level for each second, so that a single value shows too.
            curve.setData((trace.times_s[:, None] + [-0.5, 0.5]).ravel(), trace.values.repeat(2))
        limits = 0, _ceiling(np.concatenate([trace.values for trace in traces]), 10)
        _dress(self.mobility, times, limits, bad, ["Mobility over 5 s: iSKNA blue, TVSKNA green"])

        for plot in self.sensors:
            plot.draw(channel, times, step_s)

        inside = sorted((m.time_s, m.label) for m in markers if start_s <= m.time_s <= end_s)
        self.ecg.rules = [(time_s, _shorten(label)) for time_s, label in inside]
        for canvas in (*self.envelopes, *(plot.canvas for plot in self.sensors), self.mobility):
            canvas.rules = [(time_s, "") for time_s, _ in inside]


class SensorPlot:
    def __init__(self, layout: Any, kind: _SensorKind) -> None:
        self._kind = kind
        self.canvas = _plot(layout, kind.unit)
        self.curves = [self.canvas.curve(colour) for colour in (INK, ISKNA, ALERT)[: len(kind.labels)]]

    def draw(self, channel: Channel, times: tuple[float, float], step_s: float) -> None:
        traces = [derive.thin(channel.sensors.get(label, nothing)(*times), step_s) for label in self._kind.labels]
        for curve, trace in zip(self.curves, traces, strict=True):
            curve.setData(trace.times_s, trace.values)
        values = np.concatenate([trace.values for trace in traces])
        values, step = values[np.isfinite(values)], self._kind.step
        low, high = (math.floor(values.min() / step), math.ceil(values.max() / step)) if values.size else (0, 0)
        limits = step * low, step * (high + 1 + (high - low) // 3)  # with room for the caption
        caption = [self._kind.caption, "" if values.size else "no readings"]
        _dress(self.canvas, times, limits, derive.gaps(traces[0]), caption)


def _shorten(label: str) -> str:
    """A gap of one sensor must not read as one of the ECG."""
    gap = re.fullmatch(r"gap: stream=([^ @]+).* cause=(\S+)", label)
    if not gap:
        return label
    return f"{gap[1]}: {gap[2]}" if any(gap[1] == sensor.stream for sensor in SENSORS.values()) else f"gap: {gap[2]}"


def _dress(
    canvas: Canvas,
    times: tuple[float, float],
    limits: tuple[float, float],
    spans: list[derive.Span],
    caption: list[str],
) -> None:
    canvas.spans = [(span, *limits) for span in spans]
    canvas.captions = [(limits[1], [Notice(text) for text in caption])]
    canvas.frame(times, limits)


class SpectrumPlot:
    def __init__(self, layout: Any) -> None:
        self.canvas = _plot(layout, "dB re 1 µV/√Hz", "Frequency, Hz")
        self._curve = self.canvas.curve(INK)

    def analyse(self, channel: Channel, end_s: float) -> None:
        times = end_s - derive.SPECTRUM_S, end_s
        spectrum = derive.spectrum(derive.usable(channel.ecg(*times), channel.flags(*times)))
        if not spectrum:
            self._curve.setData([], [])
            self.canvas.rules = []
            _dress(self.canvas, (0, 500), (-40, 40), [], ["Spectrum", "needs 2 s of good raw samples"])
            return
        level_db = 20 * np.log10(np.maximum(spectrum.density_uv, 1e-4))
        self._curve.setData(spectrum.f_hz, level_db)
        named = sorted(spectrum.lines, key=lambda line: -line.amplitude_uv)[:_LINES_NAMED]
        self.canvas.rules = [
            (line.frequency_hz, f"{line.frequency_hz:.1f}" * (line in named)) for line in spectrum.lines
        ]
        caption = [
            f"Spectrum, last {derive.SPECTRUM_S} s",
            f"narrow lines from 100 Hz: {len(spectrum.lines) or 'none'}",
        ]
        limits = 10 * math.floor(level_db.min() / 10), 10 * math.ceil(level_db.max() / 10) + 10
        _dress(self.canvas, (0, round(spectrum.f_hz[-1] + 1, -1)), limits, [], caption)
