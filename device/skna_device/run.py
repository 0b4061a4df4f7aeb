"""A run from its start to its stop, and its health."""

import struct

from skna_device.capture.markers import Markers
from skna_device.compat import borrow, time
from skna_device.link import protocol
from skna_device.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings


class Run:
    """After it stops, its backlog can still be collected."""

    def __init__(self, board: "Board", converters: "Ads1299", profile: "Profile", settings: "Settings") -> None:
        self.id = 0
        self.active = False
        self.fault: str | None = None
        kind = borrow("extras").FullStream if settings.beats or settings.eeg else Stream
        self.stream: Stream = kind(board, converters, profile, settings)
        self._board = board
        self._converters = converters
        self._markers = Markers(board)
        self._channels = range(1, len(settings.gains) + 1)
        self._load_percent = self._busy_us = self._interrupt_us = self._since_us = 0

    def start(self, run_id: int) -> None:
        self.id = run_id
        self.active = True
        self._since_us = time.ticks_us()
        self._board.start_watchdog()
        self._markers.start()
        self._converters.start()  # first, since it may need the bus
        self.stream.capture.start()

    def stop(self) -> None:
        if self.active:
            self.active = False
            self._board.stop_watchdog()
            self.stream.capture.stop()  # first, since the bus has no lock
            self._markers.stop()
            self._converters.stop()

    def poll(self) -> bool:
        self._markers.poll(self.stream)
        if self.active:
            self._board.feed_watchdog()
        if self.stream.poll():
            return True
        if self.active:
            self.fault = self.stream.fault()
            if self.fault:
                self.stop()
        else:
            self.stream.gaps.flush()
        return False

    def count_busy(self, spent_us: int) -> None:
        """Keep the load over each second. An interrupt that strikes the main loop is counted twice."""
        self._busy_us += spent_us
        now_us = time.ticks_us()
        elapsed_us = time.ticks_diff(now_us, self._since_us)
        if elapsed_us >= 1_000_000:
            self.stream.stopwatch.move_to(now_us)  # long before the ticks can wrap
            interrupt_us = self.stream.capture.source.busy_us()
            busy_us = self._busy_us + time.ticks_diff(interrupt_us, self._interrupt_us)
            self._load_percent = min(busy_us // (elapsed_us // 100), 100)
            self._busy_us, self._interrupt_us, self._since_us = 0, interrupt_us, now_us

    def pong(self) -> "bytes | None":
        stream = self.stream
        if not stream.stopwatch.move_to(time.ticks_us()):
            return None
        return struct.pack(
            protocol.PONG_FORMAT, self.id, stream.stopwatch.microseconds(), *stream.backlog.next_numbers()
        )

    def status(self) -> "dict[str, Any]":
        stream = self.stream
        return {
            "run": self.id,
            "streaming": self.active,
            "fault": self.fault,
            "samples": stream.samples,
            "lost": stream.gaps.lost,
            "overruns": stream.gaps.overruns,
            "markers_lost": self._markers.lost(),
            "pending": stream.backlog.frames() + (stream.capture.oldest() >= 0),
            "backlog_percent": stream.backlog.used_percent(),
            "load_percent": self._load_percent,
            "positive_off": [channel for channel in self._channels if stream.electrodes_off(channel) & 2],
            "negative_off": [channel for channel in self._channels if stream.electrodes_off(channel) & 1],
            "clipped": stream.take_clipped(),
        }
