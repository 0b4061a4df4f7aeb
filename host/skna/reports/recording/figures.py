"""A channel's spectrum, and how its entropies depend on their parameters."""

from collections import defaultdict

import numpy as np

from skna.analysis import ChannelResult, Reading, SegmentResult
from skna.reports.palette import ACCENT, INK, PALE, SERIES
from skna.reports.plots import Plot, label, literal
from skna.reports.recording.page import ENVELOPES, unit

_ENTROPIES = {"approximate_entropy": "ApEn", "sample_entropy": "SampEn"}


def spectrum(channel: ChannelResult) -> Plot | None:
    if not channel.spectrum:
        return None
    f_hz, power = channel.spectrum
    levels = [float(f"{each:.3g}") for each in power[1:-1]]
    data: list[Plot] = [
        {"x0": f_hz[1], "dx": f_hz[1], "y": levels, "line": {"color": INK, "width": 1}, "name": "density"}
    ]
    for notched, name, symbol in ((True, "notched", "triangle-down"), (False, "line, kept", "triangle-down-open")):
        if places := [round(line.frequency_hz / f_hz[1]) for line, done in channel.lines if done == notched]:
            style = {"mode": "markers", "marker": {"color": ACCENT, "symbol": symbol, "size": 8}, "hoverinfo": "x+name"}
            data.append(style | {"x": f_hz[places], "y": 2.5 * power[places], "name": name})
    shapes = [
        {"type": "rect", "x0": low_hz, "x1": high_hz, "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
        | {"fillcolor": PALE, "opacity": opacity, "layer": "below", "name": ENVELOPES[name], "showlegend": True}
        for name, opacity in (("tvskna1", 0.45), ("iskna", 1))
        for low_hz, high_hz in [channel.bands_hz[name]]
    ]
    density = {"title": {"text": f"{literal(unit(channel))}²/Hz"}, "type": "log", "exponentformat": "power"}
    return {"data": data, "layout": {"xaxis": {"title": {"text": "Frequency, Hz"}}, "yaxis": density, "shapes": shapes}}


def sweep(reading: Reading) -> Plot | None:
    """After figure 5 of Kong et al.'s study of complexity: each entropy against r, for each m and condition."""
    panels = [(envelope, name) for envelope in reading.channel.best_envelopes for name in _ENTROPIES]
    data: list[Plot] = []
    for (title, results), colour in zip(_groups(reading), SERIES, strict=False):
        for (envelope, name, m), by_r in _swept(results).items():
            if (envelope, name) in panels:
                number = panels.index((envelope, name)) + 1
                place = {"x": list(by_r), "y": [np.mean(each) for each in by_r.values()]}
                axes = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
                style = {"mode": "lines+markers", "line": {"color": colour, "dash": "solid" if m == 2 else "dot"}}
                legend = {"name": f"{label(title)}, m = {m}", "legendgroup": f"{colour}{m}", "showlegend": number == 1}
                data.append(place | axes | style | legend)
    layout: Plot = {"height": 320, "grid": {"rows": 1, "columns": len(panels), "pattern": "independent", "xgap": 0.35}}
    for number, (envelope, name) in enumerate(panels, 1):
        suffix = number if number > 1 else ""
        layout[f"xaxis{suffix}"] = {"title": {"text": "Tolerance r, SD"}, "dtick": 0.05}
        layout[f"yaxis{suffix}"] = {"title": {"text": f"{_ENTROPIES[name]}, {ENVELOPES[envelope]}"}}
    return {"data": data, "layout": layout} if data else None


def _groups(reading: Reading) -> list[tuple[str, list[SegmentResult]]]:
    """The baseline and each condition, or without any all segments."""
    pools = [reading.comparison.baseline, *reading.comparison.conditions.values()]
    groups = [(pool.label, pool.results) for pool in pools if pool.results]
    return groups or [("all segments", reading.channel.segments[1:] or reading.channel.segments)]


def _swept(results: list[SegmentResult]) -> dict[tuple[str, str, int], dict[float, list[float]]]:
    """By envelope, name and m, and then by r: the value in each segment that has one."""
    found: dict[tuple[str, str, int], dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for index in (index for each in results for index in each.indices):
        if index.m and index.r and np.isfinite(index.value):
            found[index.envelope, index.name, index.m][index.r].append(index.value)
    return found
