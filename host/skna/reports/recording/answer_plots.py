"""The answer's plots: the change in each condition, and the average around repeated events."""

import numpy as np

from skna.analysis import CONFOUNDED, HEART_RATE, LEAST_CHANGE_PERCENT, Answer, Comparison, Lead, shortened
from skna.reports.palette import ACCENT, GREY, PALE, SERIES, translucent
from skna.reports.plots import Plot, label, literal
from skna.reports.recording.answer_page import MOST_AT_FIRST
from skna.reports.recording.page import unit

_BAR = SERIES[5]  # light enough to show the interval on it
_COLOURS = {"higher": _BAR, "lower": _BAR, CONFOUNDED: ACCENT}
_LINE = {"color": "#1c2430", "width": 1}


def changes(answer: Answer, lead: Lead) -> Plot | None:
    """A grey band marks the changes that are too small to count, and dots the other channels."""
    labels = list(answer.design.conditions)[:MOST_AT_FIRST]
    if not (labels and answer.design.baseline):
        return None
    found = [lead.reading_for(each).change(each) for each in labels]
    percents, lows, highs = np.array([(each.percent, each.low_percent, each.high_percent) for each in found]).T
    colours = [_COLOURS.get(lead.verdict(each), GREY) for each in labels]
    figure = _bars(labels, percents.tolist(), colours, "Change in aSKNA, %")
    figure["data"][0]["error_x"] = {"array": highs - percents, "arrayminus": percents - lows, "thickness": 1.3}
    for other in (each for each in answer.leads if each is not lead and each.channel.verdict != "unfit"):
        dots = {"mode": "markers", "marker": {"color": "white", "size": 6, "line": _LINE}}
        place = {"x": [other.reading_for(each).change(each).percent for each in labels], "y": figure["data"][0]["y"]}
        figure["data"].append(
            dots | place | {"hovertemplate": f"{label(other.channel.name)}: %{{x:+.0f}}%<extra></extra>"}
        )
    band = {"type": "rect", "x0": -LEAST_CHANGE_PERCENT, "x1": LEAST_CHANGE_PERCENT, "yref": "paper", "y0": 0, "y1": 1}
    figure["layout"]["shapes"] = [band | {"fillcolor": PALE, "opacity": 0.6, "line": {"width": 0}, "layer": "below"}]
    return figure


def heart_changes(heart: Comparison) -> Plot | None:
    labels = list(heart.conditions)[:MOST_AT_FIRST]
    if not (labels and heart.baseline.segments):
        return None
    percents = [heart.change(each, HEART_RATE).percent for each in labels]
    return _bars(labels, percents, [_BAR] * len(labels), "Change in heart rate, %")


def averages(lead: Lead) -> Plot | None:
    """Of the labels that repeat most: the mean, within its standard error."""
    most = sorted(lead.responses.averages.items(), key=lambda each: -each[1].count)
    data: list[Plot] = []
    for (name, average), colour in zip((each for each in most if each[1].count), SERIES, strict=False):
        known = np.isfinite(average.error)
        times_s, low, high = average.times_s[known], *((average.mean + sign * average.error)[known] for sign in (-1, 1))
        outline = {"x": np.append(times_s, times_s[::-1]), "y": np.append(high, low[::-1]).round(4), "fill": "toself"}
        hidden = {"mode": "none", "hoverinfo": "skip", "showlegend": False, "legendgroup": colour}
        data.append(outline | hidden | {"fillcolor": translucent(colour, 0.2)})
        line = {"mode": "lines", "line": {"color": colour, "width": 1.6}, "legendgroup": colour}
        data.append(
            line
            | {
                "x": average.times_s,
                "y": average.mean.round(4),
                "name": f"{label(shortened(name, 24), 30)} ({average.count})",
            }
        )
    layout = {
        "height": 280,
        "showlegend": True,
        "xaxis": {"title": {"text": "Time from the event, s"}},
        "yaxis": {
            "title": {"text": f"Mean iSKNA ± SE, {literal(unit(lead.channel))}"},
            "rangemode": "tozero",
        },
    }
    return {"data": data, "layout": layout} if data else None


def _bars(labels: list[str], percents: list[float], colours: list[str], title: str) -> Plot:
    """Conditions are placed by number, since plotly would take a label such as "2" for one."""
    places = list(range(len(labels)))
    bars = {"type": "bar", "orientation": "h", "x": percents, "y": places, "width": 0.55, "marker": {"color": colours}}
    names = {
        "tickvals": places,
        "ticktext": [label(shortened(each, 32), 20, 2) for each in labels],
        "ticklabelstandoff": 6,
    }
    layout = {
        "height": max(80 + 32 * len(labels), 190),
        "showlegend": False,
        "xaxis": {"title": {"text": title}},
        "yaxis": names | {"range": (len(labels) - 0.5, -0.5), "fixedrange": True, "zeroline": False, "showgrid": False},
    }
    return {"data": [bars | {"hovertemplate": "%{x:+.1f}%<extra></extra>"}], "layout": layout}
