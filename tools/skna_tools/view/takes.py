"""Stretches of a live board's streams, each written to an XDF file of its own."""

import datetime
import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from skna.core import Floats
from skna.io import unused
from skna.live import SENSORS, Output, Stream, XdfWriter

_LATE_S = 2  # a gap's marker comes with the next summary


@dataclass(eq=False)
class Take:
    """Its file's 0 s is `start_s` on the view's clock."""

    path: Path
    writer: XdfWriter
    start_s: float
    end_s: float = math.inf

    @property
    def first_s(self) -> float:
        """A board's first rows lie before 0."""
        return self.start_s or -math.inf


class Takes(Output):
    """Rows go to a take by their time, not by their arrival, so a stopped take still gets what the board held back.

    `start` and `stop` are for the window's thread, and all else for the recorder's. They share no lock.
    """

    def __init__(self, out: Path | None, force: bool) -> None:
        self._out = out
        self.all = [Take(out, XdfWriter(out, force), 0.0)] if out else []
        self._handed = deque(self.all)
        self._open: list[Take] = []
        self._reached_s: dict[Stream, float] = {}

    @property
    def current(self) -> Take | None:
        return self.all[-1] if self.all and self.all[-1].end_s == math.inf else None

    def start(self, time_s: float) -> Take:
        began = self._began + datetime.timedelta(seconds=time_s)
        path = unused(self._out or Path(f"skna-{began:%Y%m%d-%H%M%S}.xdf"))
        take = Take(path, XdfWriter(path, force=False), time_s)
        take.writer.begin(self._origin_s + time_s, began)
        self.all.append(take)
        self._handed.append(take)
        return take

    def stop(self, time_s: float) -> None:
        self.all[-1].end_s = time_s

    def begin(self, origin_s: float, began: datetime.datetime) -> None:
        self._origin_s, self._began = origin_s, began
        for take in self._takes():
            take.writer.begin(origin_s, began)

    def add(self, stream: Stream) -> None:
        for take in self._takes():
            take.writer.add(stream)
        may_stay_silent = not stream.rate_hz or any(stream.type == sensor.stream for sensor in SENSORS.values())
        self._reached_s[stream] = math.inf if may_stay_silent else -math.inf

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        for take in self._takes():
            inside = (times_s >= take.first_s) & (times_s < take.end_s)
            if inside.any():
                take.writer.push(stream, times_s[inside] - take.start_s, values[inside])
        self._reached_s[stream] = max(self._reached_s[stream], times_s[-1])

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        for take in self._takes():
            if take.first_s <= time_s <= take.end_s:
                take.writer.mark(stream, time_s - take.start_s, text)

    def flush(self) -> None:
        reached_s = min(self._reached_s.values(), default=-math.inf)
        for take in list(self._takes()):
            take.writer.flush()
            if reached_s > take.end_s + _LATE_S:
                self._open.remove(take)
                take.writer.close()

    def sync(self) -> None:
        for take in self._open:
            take.writer.sync()

    def close(self) -> None:
        while self._takes():
            self._open.pop().writer.close()

    def _takes(self) -> list[Take]:
        """The open ones, with any that the window has started since."""
        while self._handed:
            self._open.append(take := self._handed.popleft())
            for stream in self._reached_s:
                take.writer.add(stream)
        return self._open
