"""A plot's area, which paints shaded spans, markers and plain text itself: an item for each would be too slow."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from skna_tools.view.derive import Span
from skna_tools.view.traces import Notice

# Okabe and Ito's colours, which stay apart for the colour-blind.
INK, FAINT, ISKNA, TVSKNA, ALERT, MARKER = "#222222", "#777777", "#0072b2", "#009e73", "#d55e00", "#a8487f"
NOTICE_COLOURS = {None: "#444444", True: "#007a58", False: "#c62800"}
_SHADES = {
    "gap": "#d5d5d5",
    "settling": "#eeeeee",
    "burst": "#fdeeb3",
    "clipped": "#f6c9b0",
    "electrode off": "#f3c4d3",
}
_MOST_CHARACTERS = 40


class Canvas(pg.ViewBox):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(enableMouse=False, enableMenu=False)
        self.disableAutoRange()
        self.spans: list[tuple[Span, float, float]] = []  # with its bottom and top, in the plot's units
        self.rules: list[tuple[float, str]] = []  # upright lines, with a label each
        self.captions: list[tuple[float, Sequence[Notice]]] = []  # under a height in the plot's units
        self.names_spans = True

    def curve(self, colour: str, **style: Any) -> Any:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, **style), connect="finite")
        self.addItem(curve, ignoreBounds=True)
        return curve

    def frame(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        self.setRange(xRange=x, yRange=y, padding=0)
        self.updateMatrix()  # left until the painting, it would ask for a second one
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        (left, right), (bottom, top) = self.viewRange()
        width, height, metrics = self.width(), self.height(), painter.fontMetrics()

        def across(x: float) -> float:
            return min(max((x - left) / (right - left), 0), 1) * width

        def down(y: float) -> float:
            return min(max((top - y) / (top - bottom), 0), 1) * height

        painter.setPen(QColor(FAINT))
        for span, low, high in self.spans:
            x = across(span.start_s)
            box = QRectF(x, down(high), max(across(span.end_s) - x, 1), down(low) - down(high))
            painter.fillRect(box, QColor(_SHADES[span.kind]))
            if self.names_spans and span.kind != "burst" and box.width() > metrics.horizontalAdvance(span.kind) + 4:
                painter.drawText(QPointF(x + 2, box.bottom() - 4), span.kind)
        painter.setPen(QColor(MARKER))
        free = [0.0, 0.0, 0.0]  # where each row of labels has room again
        before = ""
        for at, label in self.rules:
            x, label = across(at), label[:_MOST_CHARACTERS]
            painter.drawLine(QLineF(x, 1.3 * metrics.height(), x, height))
            start = min(x + 3, width - metrics.horizontalAdvance(label) - 2)
            repeats, before = label == before and start < free[0], label  # as the gaps of several streams do
            if (
                label
                and not repeats
                and (row := next((n for n, end in enumerate(free) if end <= start), None)) is not None
            ):
                painter.drawText(QPointF(start, (2.1 + row) * metrics.height()), label)
                free[row] = start + metrics.horizontalAdvance(label) + 4
        for y, notices in self.captions:
            x = 5.0
            for notice in notices:
                painter.setPen(QColor(NOTICE_COLOURS[notice.good]))
                painter.drawText(QPointF(x, down(y) + metrics.ascent() + 2), notice.text)
                x += metrics.horizontalAdvance(notice.text) + 10
        painter.setPen(QColor("#cccccc"))
        painter.drawRect(QRectF(0, 0, width - 1, height - 1))
