"""Markers from the button and the trigger pin, timed in their interrupts."""

from array import array

from skna_device.compat import const, time
from skna_device.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import Pin

    from skna_device.boards.base import Board
    from skna_device.stream import Stream

_QUEUE = const(32)  # the main loop sleeps for up to 100 ms


class _Input:
    def __init__(self, pin: "Pin", source: int, dead_ms: int) -> None:
        self.pin = pin
        self.source = source
        self._held = not pin()  # of the button
        self.times_us = array("i", range(_QUEUE))
        self.added = self.taken = self.dropped = 0
        self._dead_ms = dead_ms
        self._last_ms = time.ticks_add(time.ticks_ms(), -dead_ms)

    def on_edge(self, _pin: object) -> None:
        now_us, now_ms = time.ticks_us(), time.ticks_ms()
        bounce = 0 <= time.ticks_diff(now_ms, self._last_ms) < self._dead_ms
        if self.source == protocol.FROM_BUTTON:
            # It bounces when it is let go too. The last edge of each bounce reads where it has come to rest.
            bounce = bounce or self._held
            self._held = not self.pin()
            self._last_ms = now_ms
        if bounce:
            return
        self._last_ms = now_ms
        if self.added - self.taken == _QUEUE:
            self.dropped += 1
            return
        self.times_us[self.added % _QUEUE] = now_us
        self.added += 1


class Markers:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._refused = 0
        self._inputs = [
            _Input(pin, source, dead_ms)
            for pin, source, dead_ms in (
                (board.button, protocol.FROM_BUTTON, 50),
                (board.trigger, protocol.FROM_TRIGGER, 5),
            )
            if pin is not None
        ]

    def start(self) -> None:
        for each in self._inputs:
            self._board.on_edge(each.pin, each.on_edge)

    def stop(self) -> None:
        for each in self._inputs:
            self._board.on_edge(each.pin, None)

    def poll(self, stream: "Stream") -> None:
        for each in self._inputs:
            if each.taken != each.added:
                self._take(each, stream)

    def _take(self, each: _Input, stream: "Stream") -> None:
        while each.taken != each.added:
            if not stream.mark(each.times_us[each.taken % _QUEUE], each.source):
                self._refused += 1
            each.taken += 1

    def lost(self) -> int:
        lost = self._refused
        for each in self._inputs:
            lost += each.dropped
        return lost
