"""A figure of small plots in a grid, with one legend."""

from typing import Any

from skna.reports.palette import GREY
from skna.reports.plots import Plot, label, literal

_GAP_X, _GAP_Y_PX, _TOP_PX = 0.06, 75, 58
_LETTERS_ACROSS = 160
_LEGEND_LINE_PX, _LETTERS_A_SYMBOL = 29, 9


class Panels:
    def __init__(self, rows: int, columns: int, height_px: int) -> None:
        self._rows, self._columns = rows, max(columns, 1)
        self._data: list[dict[str, Any]] = []
        self._named: set[str] = set()
        legend = {"y": 1, "yref": "container", "yanchor": "top"}
        self._layout: Plot = {"height": height_px, "legend": legend}
        self._layout |= {"annotations": [], "shapes": []}

    def name(self, place: int, title: str, x: str, y: str = "") -> None:
        """Gives a panel its room. Places count along the rows."""
        row, column = divmod(place, self._columns)
        across = _share(column, self._columns, _GAP_X)
        down = _share(self._rows - 1 - row, self._rows, _GAP_Y_PX / self._layout["height"])
        self._layout[f"xaxis{_number(place)}"] = {"domain": across, "anchor": _axis("y", place), "title": {"text": x}}
        self._layout[f"yaxis{_number(place)}"] = {"domain": down, "anchor": _axis("x", place)}
        self.set(place, "y", title={"text": "" if column else y})
        at = {"xref": "paper", "yref": "paper", "x": sum(across) / 2, "y": down[1], "xanchor": "center"}
        text = label(title, _LETTERS_ACROSS // self._columns)
        self._layout["annotations"].append(at | {"text": text, "showarrow": False, "yanchor": "bottom"})

    def set(self, place: int, axis: str, **options: Any) -> None:
        self._layout[f"{axis}axis{_number(place)}"] |= options

    def list_down(self, place: int, names: list[str], shown: bool = True) -> None:
        """Makes the y axis a list, with name k at the height k."""
        texts = [label(name, 28, 2) if shown else "" for name in names]
        self.set(place, "y", tickvals=list(range(len(names))), ticktext=texts, range=[len(names) - 0.5, -0.5])
        self.set(place, "y", showgrid=False, zeroline=False, fixedrange=True)

    def draw(self, place: int, series: str, colour: str, x: Any, y: Any, mode: str = "markers", **more: Any) -> None:
        """A series has one entry in the legend, which hides it in every panel."""
        trace = {"x": x, "y": y, "mode": mode, "xaxis": _axis("x", place), "yaxis": _axis("y", place)}
        named = {"name": label(series, 40), "legendgroup": literal(series)}
        style = {"marker": {"color": colour, "size": more.pop("size", 4)}, "line": {"color": colour, "width": 1.6}}
        self._data.append(trace | named | style | {"showlegend": series not in ("", *self._named)} | more)
        self._named.add(series)

    def guide(self, place: int, x: Any = None, y: Any = None, colour: str = GREY, dash: str = "dash") -> None:
        """A line between two points; or, with only `x` or `y`, right across the panel at that value."""
        line: dict[str, Any] = {"type": "line", "layer": "below", "line": {"color": colour, "width": 1, "dash": dash}}
        for axis, value in (("x", x), ("y", y)):
            first, last = (0, 1) if value is None else value if isinstance(value, tuple) else (value, value)
            line |= {
                f"{axis}ref": _axis(axis, place) + " domain" * (value is None),
                f"{axis}0": first,
                f"{axis}1": last,
            }
        self._layout["shapes"].append(line)

    def finish(self) -> Plot | None:
        """None if nothing was drawn."""
        letters = sum(len(trace["name"]) + _LETTERS_A_SYMBOL for trace in self._data if trace["showlegend"])
        more_px = letters // _LETTERS_ACROSS * _LEGEND_LINE_PX  # for a legend of several lines
        room = {"height": self._layout["height"] + more_px, "margin": {"t": _TOP_PX + more_px}}
        return {"data": self._data, "layout": self._layout | room | {"showlegend": True}} if self._data else None


def _share(place: int, count: int, gap: float) -> tuple[float, float]:
    size = (1 - gap * (count - 1)) / count
    return place * (size + gap), min(place * (size + gap) + size, 1)


def _number(place: int) -> str:
    return str(place + 1) if place else ""


def _axis(letter: str, place: int) -> str:
    return letter + _number(place)
