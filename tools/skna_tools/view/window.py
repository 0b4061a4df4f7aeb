"""The window: what part of the source it shows, and its keys."""

import math
import time
from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLabel, QLineEdit, QSizePolicy, QVBoxLayout, QWidget

from skna.core import SknaError
from skna_tools.view.canvas import INK, Canvas
from skna_tools.view.detail import Detail, SpectrumPlot
from skna_tools.view.lanes import Lanes
from skna_tools.view.live import Live
from skna_tools.view.traces import Notice, Source

_SPANS_S = (2, 5, 10, 20, 30, 60, 120, 300, 600)
_SEEKS: dict[int, float] = {
    Qt.Key.Key_Left: -0.5,
    Qt.Key.Key_Right: 0.5,
    Qt.Key.Key_Home: -math.inf,
    Qt.Key.Key_End: math.inf,
}
_ANALYSIS_S = 0.5
_LANES_S = 0.1  # a board's block
_MESSAGE_S = 6
_KEYS = "↑ ↓ channel     Space pause     ← → Home End seek     + − zoom     Q quit"
_LIVE_KEYS = "R record     0–9 marker     M typed marker     "


class Window(QWidget):
    def __init__(self, source: Source, end_s: float | None = None) -> None:
        """A board is followed as it runs. A file opens paused, at its start or with `end_s` at the right edge."""
        super().__init__()
        self.source = source
        self.live = source if isinstance(source, Live) else None
        self.span_s: float = 10
        self.chosen = 0
        self.paused = not self.live
        self.end_s = -math.inf if end_s is None else end_s
        self._drawn_at_s = self._said_at_s = time.monotonic()
        self._analysed_s = self._spectrum_s = self._lanes_s = math.inf  # the `end_s` of each
        self._shown: object = None
        self._build()

    def _build(self) -> None:
        self.setWindowTitle(f"{self.source.title} - skna view")
        self.setStyleSheet(f"background: white; color: {INK}")
        pg.setConfigOptions(background="w", foreground=INK)
        self.plots = pg.GraphicsLayoutWidget()
        self.plots.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.status = Canvas()
        self.status.setFixedHeight(self.fontMetrics().height() + 6)
        self.plots.addItem(self.status, 0, 0, colspan=2)
        sensors = {label for channel in self.source.channels() for label in channel.sensors}
        self.detail = Detail(self.plots.addLayout(1, 0, rowspan=2), sensors)
        self.lanes = Lanes(self.plots.addLayout(1, 1))
        self.spectrum = SpectrumPlot(self.plots.addLayout(2, 1))
        grid = self.plots.ci.layout
        for index, share in enumerate((3, 2)):
            grid.setColumnStretchFactor(index, share)
        grid.setRowStretchFactor(1, min(1 + len(self.source.channels()), 10))
        grid.setRowStretchFactor(2, 4)
        self._help = _LIVE_KEYS * bool(self.live) + _KEYS
        self.message = QLabel(self._help, textFormat=Qt.TextFormat.PlainText, indent=10)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.entry = QLineEdit(placeholderText="Type a marker. Enter sets it; Esc cancels.")
        self.entry.hide()
        column = QVBoxLayout(self)
        column.setSizeConstraint(QVBoxLayout.SizeConstraint.SetNoConstraint)  # offscreen, a least size draws a warning
        column.setContentsMargins(0, 0, 0, 6)
        for widget in (self.plots, self.entry, self.message):
            column.addWidget(widget)
        self.resize(1280, 800)
        self.setFocus()

    def refresh(self) -> None:
        """Prepare the next frame. Qt paints it."""
        now_s = time.monotonic()
        first_s, last_s = self.source.extent_s()
        if not self.paused:
            self.end_s = last_s if self.live else self.end_s + now_s - self._drawn_at_s
            self.paused = not self.live and self.end_s >= last_s
        self.end_s = min(max(self.end_s, first_s + self.span_s), last_s)
        self._drawn_at_s = now_s
        if now_s - self._said_at_s > _MESSAGE_S:
            self.message.setText(self._help)
        channels = self.source.channels()
        shown = self.chosen, self.span_s, self.end_s, self.paused, self.size()
        if not channels or (not self.live and shown == self._shown):
            return
        self._shown = shown
        paused = [Notice("PAUSED: Space goes on", False if self.live else None)] * self.paused
        self.status.captions = [(1, self.source.status() + paused)]
        self.status.frame((0, 1), (0, 1))
        channel, start_s = channels[self.chosen], self.end_s - self.span_s
        # The two analyses take turns, so that no frame waits for both.
        if abs(self.end_s - self._analysed_s) >= _ANALYSIS_S:
            self._analysed_s = self.end_s
            self.detail.analyse(self.source, channel, start_s, self.end_s)
        if self._spectrum_s == math.inf or (abs(self.end_s - self._spectrum_s) >= 1 and self._analysed_s != self.end_s):
            self._spectrum_s = self.end_s
            self.spectrum.analyse(channel, self.end_s)
        self.detail.draw(channel, self.source.markers(), start_s, self.end_s)
        # A paused board's electrodes may still change.
        if self.paused or abs(self.end_s - self._lanes_s) >= _LANES_S:
            self._lanes_s = self.end_s
            self.lanes.draw(self.source, channels, self.chosen, start_s, self.end_s)
        self.lanes.scroll(len(channels), start_s, self.end_s)

    def reanalyse(self) -> None:
        self._analysed_s = self._spectrum_s = self._lanes_s = math.inf
        self._shown = None
        self.refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text, live = event.key(), event.text().lower(), self.live
        if live and self.entry.isVisible():  # it passes on the keys that it has no use for
            if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
                self._say(lambda: live.mark(self.entry.text().strip() or "marker"))
            if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
                self.entry.hide()
                self.setFocus()
        elif event.isAutoRepeat() and (text.isalnum() or text == " "):
            pass  # a held key is one press
        elif live and text.isdecimal():
            self._say(lambda: live.mark(text))
        elif live and text == "r":
            self._say(live.toggle_recording)
        elif live and text == "m":
            self.entry.clear()
            self.entry.show()
            self.entry.setFocus()
        elif text == "q":
            self.close()
        else:
            self._move(key)

    def _move(self, key: int) -> None:
        if key in _SEEKS:
            self.end_s += _SEEKS[key] * self.span_s
            if self.live:
                self.paused = self.end_s < self.source.extent_s()[1]
        elif key == Qt.Key.Key_Space:
            self.paused = not self.paused
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.chosen = (self.chosen + (1 if key == Qt.Key.Key_Down else -1)) % max(len(self.source.channels()), 1)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal):
            self.span_s = max((span for span in _SPANS_S if span < self.span_s), default=self.span_s)
        elif key == Qt.Key.Key_Minus:
            wider = (span for span in _SPANS_S if self.span_s < span <= self.source.longest_span_s)
            self.span_s = min(wider, default=self.span_s)
        else:
            return
        self.reanalyse()

    def _say(self, action: Callable[[], str]) -> None:
        try:
            self.message.setText(action())
        except SknaError as error:
            self.message.setText(f"Error: {error}")
        self._said_at_s = time.monotonic()
