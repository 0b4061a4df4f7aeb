"""Plots against time, in rows. `time_plots.js` draws them, and keeps all of a page on one view."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skna.analysis import Trace
from skna.core import Event, Floats
from skna.reports.palette import translucent
from skna.reports.plots import Plot, label, on_one_line

_BLOCK = 512  # values that share a scale
_STEPS, _GAP = 254, 255
_ROW_PX, _BETWEEN_PX = 105, 18
_MARGIN_PX = {"l": 70, "r": 155, "t": 44, "b": 40}  # the same in every plot, so that their times line up
_LONGEST_NAME = 80
_TICKS_A_S = 100


class TimePlot:
    """Call `row`, and then add what it shows."""

    def __init__(self, start_s: float, end_s: float, events: Sequence[Event]) -> None:
        self._whole_s, self._events = (start_s, end_s), events
        self._titles: list[str] = []
        self._scaled: dict[str, bool] = {}
        self._series: list[Plot] = []
        self._shaded: list[tuple[int | None, Plot]] = []
        self._data: list[Plot] = []
        self._in_legend: set[str] = set()

    def row(self, title: str, from_zero: bool = True) -> None:
        self._titles.append(title)
        self._scaled[self._axis] = from_zero

    def line(self, trace: Trace, name: str, colour: str, *, main: bool = True, swings: bool = False) -> None:
        """A main line sets the row's scale. From afar it is a mean in its range; or if it `swings`, only that range."""
        style = self._named(name) | {"yaxis": self._axis, "mode": "lines", "line": {"color": colour, "width": 1}}
        style["hovertemplate"] = f"%{{x:.2f}} s: %{{y:.4~g}}<extra>{name}</extra>"
        band = translucent(colour, 0.75 if swings else 0.18) if main else None
        timing = {"start": trace.start_s, "rate": trace.rate_hz}
        self._series.append(
            packed(trace.values) | timing | {"trace": style, "band": band, "swings": swings, "scales": main}
        )

    def points(self, times_s: ArrayLike, values: ArrayLike, name: str, **style: Any) -> None:
        """A few, as they are."""
        place = {"x": np.round(np.asarray(times_s), 3), "y": np.round(np.asarray(values), 3), "yaxis": self._axis}
        self._data.append(self._named(name) | place | style)

    def shade(self, spans_s: ArrayLike, name: str, colour: str, all_rows: bool = False, fault: bool = False) -> None:
        """What lies in a `fault` sets no scale."""
        edges_s = np.reshape(spans_s, (-1, 2))
        if edges_s.size:
            ticks = np.rint((edges_s[np.argsort(edges_s[:, 0])].ravel() - self._whole_s[0]) * _TICKS_A_S).astype(int)
            style = {"mode": "none", "fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}
            shading = {"trace": self._named(name) | style, "ticks": np.diff(ticks, prepend=0), "fault": fault}
            self._shaded.append((None if all_rows else len(self._titles) - 1, shading))

    def figure(self) -> Plot:
        inner_px = len(self._titles) * (_ROW_PX + _BETWEEN_PX) - _BETWEEN_PX
        tops_px = [inner_px - number * (_ROW_PX + _BETWEEN_PX) for number in range(len(self._titles))]
        domains = [((top_px - _ROW_PX) / inner_px, top_px / inner_px) for top_px in tops_px]
        fixed = {"fixedrange": True, "automargin": False, "zeroline": False}
        layout: Plot = {
            "height": inner_px + _MARGIN_PX["t"] + _MARGIN_PX["b"],
            "margin": _MARGIN_PX | {"autoexpand": False},
            "plot_bgcolor": "rgba(0,0,0,0)",
            "showlegend": True,
            "legend": {"orientation": "v", "x": 1.005, "y": 1, "yanchor": "top", "tracegroupgap": 0, "uirevision": 1},
            "xaxis": {"title": {"text": "Time, s"}, "tickformat": ".13~g", "zeroline": False, "showgrid": False},
            "yaxis": fixed | {"range": (0, 1), "visible": False},  # of the shading, behind all rows
        }
        for number, (title, domain) in enumerate(zip(self._titles, domains, strict=True), 2):
            layout[f"yaxis{number}"] = fixed | {"domain": domain, "anchor": "x", "nticks": 5, "title": {"text": title}}
        shaded = [each | {"heights": (0, 1) if row is None else domains[row]} for row, each in self._shaded]
        time = {"whole": self._whole_s, "series": self._series, "scaled": self._scaled, "shaded": shaded}
        return {"data": self._data, "layout": layout, "time": time | {"marks": self._marks(), "ticks": _TICKS_A_S}}

    @property
    def _axis(self) -> str:
        return f"y{len(self._titles) + 1}"

    def _named(self, name: str) -> Plot:
        """A name stands in the legend once, for all rows."""
        is_new = bool(name) and name not in self._in_legend
        self._in_legend.add(name)
        return {"name": name, "legendgroup": name, "showlegend": is_new}

    def _marks(self) -> list[Plot]:
        """Each name holds until the next."""
        ends_s = [*(event.time_s for event in self._events[1:]), self._whole_s[1]]
        return [
            {
                "start": round(event.time_s, 3),
                "end": round(end_s, 3),
                "label": on_one_line(event.label)[:_LONGEST_NAME],
                "whole": label(event.label, 50, 6),
            }
            for event, end_s in zip(self._events, ends_s, strict=False)
        ]


def packed(values: Floats) -> Plot:
    """One byte for each value. Every block has a scale of its own, so a fault elsewhere costs no detail."""
    blocks = np.full((math.ceil(len(values) / _BLOCK), _BLOCK), np.nan)
    blocks.flat[: len(values)] = values
    lows, highs = (np.nan_to_num(extreme.reduce(blocks, axis=1)) for extreme in (np.fmin, np.fmax))
    lows, highs = np.floor(lows * 1000) / 1000, np.floor(highs * 1000 + 1) / 1000
    codes = np.nan_to_num(np.rint((blocks - lows[:, None]) / (highs - lows)[:, None] * _STEPS), nan=_GAP)
    text = base64.b64encode(codes.astype(np.uint8).tobytes()[: len(values)]).decode()
    return {"codes": text, "lows": lows, "highs": highs, "block": _BLOCK}
