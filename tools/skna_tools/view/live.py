"""A board as a source. The recorder's thread only copies into rings, and never waits for the window."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from skna.core import Acquisition, Event, Floats
from skna.live import BoardStatus, Output, Stream, record
from skna_tools.view.takes import Takes
from skna_tools.view.traces import AXES, BELT, Channel, Notice, Ring, Series, at_times

KEPT_S = 120
_SPARE = 1.05  # the converter's clock may be fast
_MARKERS = _BEATS = 1000
_SERIES = ("ecg", "iskna", "tvskna", "flags", "iskna_mobility", "tvskna_mobility")


class Buffers(Output):
    def __init__(self) -> None:
        self.channels: list[Channel] = []  # replaced, never changed, as the window may be reading it
        self.places: dict[str, tuple[int, int]] = {}  # by a channel's name: its board's index, and its number there
        self.sensing_contact: set[int] = set()  # the indices of boards that detect loose electrodes
        self.markers: deque[Event] = deque(maxlen=_MARKERS)
        self.notices: dict[str, str] = {}
        self._beats_s: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_BEATS))  # by their stream's name
        self._rings: dict[Stream, Ring] = {}
        self._sensors: dict[str, dict[str, Series]] = defaultdict(dict)  # by the board
        self._series: dict[tuple[str, int], dict[str, Series]] = {}

    def add(self, stream: Stream) -> None:
        if not stream.rate_hz:
            return
        self.notices |= Acquisition(**{key: stream.acquisition[key] for key in ("simulated", "input")}).notices()
        ring = self._rings[stream] = Ring(len(stream.channels), stream.rate_hz, round(_SPARE * KEPT_S * stream.rate_hz))
        board = stream.name.partition("@")[2]
        if stream.acquisition.get("lead_off"):
            self.sensing_contact.add(int(board or 1) - 1)
        for column, described in enumerate(stream.channels):
            what, _, number = described["label"].replace("eeg", "ecg").rpartition("_")
            if described["label"] in (*AXES, BELT):
                self._sensors[board][described["label"]] = ring.series(column)
            elif what in _SERIES:  # the first wins: raw samples over EEG, and the rows' flags over the summaries'
                self._series.setdefault((board, int(number)), {}).setdefault(what, ring.series(column))
        channels = []
        for (board, number), series in sorted(self._series.items()):
            suffix = f"@{board}" if board else ""
            beats, sensors = at_times(self._beats_s["Beats" + suffix]), dict(self._sensors[board])
            channels.append(Channel(f"{number}{suffix}", beats=beats, sensors=sensors, **series))
            self.places[channels[-1].name] = int(board or 1) - 1, number
        self.channels = channels

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        if ring := self._rings.get(stream):
            ring.push(times_s, values)
        elif stream.type == "Beats":
            self._beats_s[stream.name].extend(times_s.tolist())

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        self.markers.append(Event(time_s, text))


class Live:
    longest_span_s: float = KEPT_S

    def __init__(
        self, out: Path | None = None, force: bool = False, outputs: Sequence[Output] = (), **board: Any
    ) -> None:
        """`board` has the arguments of `skna.record`."""
        self.buffers = Buffers()
        self.takes = Takes(out, force)
        self.recorder = record(None, _outputs=[self.takes, self.buffers, *outputs], **board)
        self._seconds = board.get("seconds") or math.inf
        self._boards = self.recorder.boards
        self.title = ", ".join(status.device for status in self._boards)

    def channels(self) -> Sequence[Channel]:
        return self.buffers.channels

    def extent_s(self) -> tuple[float, float]:
        now_s = self.recorder.elapsed_s
        return max(now_s - KEPT_S, 0), now_s

    def history_s(self, end_s: float) -> tuple[float, float]:
        return end_s - KEPT_S, end_s

    def markers(self) -> Sequence[Event]:
        return self.buffers.markers.copy()

    def status(self) -> list[Notice]:
        boards = self.recorder.boards
        if self.recorder.elapsed_s >= self._seconds:  # the recorder has closed the link, which is no fault
            boards = [replace(new, connected=old.connected) for new, old in zip(boards, self._boards, strict=True)]
        self._boards = boards
        notices = [Notice("Not recording")]
        if take := self.takes.current:
            minutes, seconds = divmod(int(self.recorder.elapsed_s - take.start_s), 60)
            notices = [Notice(f"● Recording {minutes}:{seconds:02} to {take.path.name}", True)]
        origins = [Notice(code.upper(), False) for code in list(self.buffers.notices)]
        return origins + notices + [notice for board in self._boards for notice in _describe(board)]

    def contact(self, channel: Channel) -> list[Notice]:
        index, number = self.buffers.places[channel.name]
        board = self._boards[index]
        if not (index in self.buffers.sensing_contact and board.connected):
            return [Notice("contact unknown")]
        sides = (("+", board.positive_off), ("−", board.negative_off))
        return [Notice(f"{sign} OFF", False) if number in off else Notice(f"{sign} on", True) for sign, off in sides]

    def mark(self, text: str) -> str:
        """This and `toggle_recording` return what to tell the user."""
        time_s = self.recorder.mark(text)
        return f"Marked {time_s:.2f} s: {text}" + ("" if self.takes.current else "  (not saved: R starts a recording)")

    def toggle_recording(self) -> str:
        now_s = self.recorder.elapsed_s
        if take := self.takes.current:
            self.takes.stop(now_s)
            return f"Recorded {now_s - take.start_s:.1f} s to {take.path}"
        return f"Recording to {self.takes.start(now_s).path}"


def _describe(board: BoardStatus) -> list[Notice]:
    notices = [
        Notice(f"{board.device}: {'link up' if board.connected else 'LINK DOWN'}", board.connected),
        Notice(f"{board.samples_lost} samples lost", False if board.samples_lost else None),
        Notice(f"battery {board.battery_mv / 1000:.2f} V" if board.battery_mv else "battery unknown"),
    ]
    notices += [Notice(f"{name} {fault}".upper(), False) for name, fault in board.sensor_faults.items()]
    if board.backlog_growing:
        notices.append(Notice(f"FALLING BEHIND: backlog {board.backlog_percent} %", False))
    if board.load_percent is not None:
        notices.append(Notice(f"load {board.load_percent} %"))
    counts = (("reconnects", board.reconnects), ("restarts", board.restarts))
    return notices + [Notice(f"{name} {count}") for name, count in counts if count]
