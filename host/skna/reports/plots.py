"""Figures that the browser draws with plotly, from data in the page.

A figure is plotly's own dictionary of "data" and "layout", which may hold NumPy arrays and NaN. `plots.js` adds the
style. Every text in it that came from a user must go through `literal` or `label`.
"""

import json
import math
import re
import unicodedata
from typing import Any

import numpy as np
from markupsafe import Markup

Plot = dict[str, Any]
_USUAL_HEIGHT_PX = 300
_DIGITS = 6


class Plots:
    """Those of one page. It gets plotly's code once, and only if it has any."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, figure: Plot | None, description: str) -> Markup:
        """Its place in the page. Inside closed <details>, it is drawn when they open."""
        if not figure:
            return Markup()
        self.count += 1
        height_px = figure["layout"].get("height", _USUAL_HEIGHT_PX)
        # With no "<" in it, nothing can end the script early.
        data = json.dumps(_plain(figure), separators=(",", ":")).replace("<", "\\u003c")
        place = Markup('<div class="plot" role="figure" aria-label="{}" style="height: {}px"></div>')
        return place.format(description, height_px) + Markup(f'<script type="application/json">{data}</script>')

    @staticmethod
    def library() -> Markup:
        from plotly.offline import get_plotlyjs

        return Markup(get_plotlyjs())


def literal(text: str) -> str:
    """What plotly shows as `text` itself, and takes for no tag, entity, formula or template."""
    return re.sub(r"[&<>$%]", lambda match: f"&#{ord(match[0])};", on_one_line(text))


def label(text: str, width: int = 24, lines: int = 1) -> str:
    """Like `literal`, in at most so many lines, each about as wide as `width` Latin letters."""
    rest = on_one_line(text).strip()
    found: list[str] = []
    while rest and len(found) < lines:
        count = _fitting(rest, width)
        if count < len(rest) and len(found) == lines - 1:
            found.append(rest[: _fitting(rest, width - 1)].rstrip() + "…")
            break
        space = rest.rfind(" ", 0, count + 1)
        count = space if count < len(rest) and space > count // 3 else count
        found.append(rest[:count])
        rest = rest[count:].lstrip()
    return "<br>".join(map(literal, found))


def on_one_line(text: str) -> str:
    """Also without the controls that would turn the direction of the text around it."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]", " ", text)


def _fitting(text: str, width: int) -> int:
    """How many characters fit. An accent takes no room, and a Chinese character twice a letter's."""
    for count, character in enumerate(text):
        if not unicodedata.category(character).startswith("M"):
            width -= 2 if unicodedata.east_asian_width(character) in "WF" else 1
        if width < 0:
            return max(count, 1)
    return len(text)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    # Only a small number is rounded to its digits: a time of day in seconds needs them all.
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) and abs(value) < 1 else value
