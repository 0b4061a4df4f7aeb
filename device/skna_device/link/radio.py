"""The link over BLE: the same frames as on USB, behind a gate."""

import gc

from skna_device.compat import const, time
from skna_device.link.access import Gate
from skna_device.link.endpoint import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.link.backlog import Backlog
    from skna_device.stream import Stream

_TEND_MS = const(100)
_BATTERY_TENDS = const(600)
# BTstack queues on the heap what it cannot send, and never frees that queue if the connection then ends.
_QUIET_MS = const(600)  # so little is sent to a host that may be gone,
_LEAST_HEAP = const(16_384)  # and the board restarts before an allocation there can fail, which BTstack does not check


class Radio(Link):
    def __init__(self, board: "Board", key: bytes) -> None:
        from skna_device.link.ble import BlePort

        self._board = board
        self._key = key
        self._ble = BlePort(board.describe(), board.BONDS, board.battery_mv() is not None, board.heart_rate)
        self._gate: Gate | None = None
        self._epoch = self._tends = 0
        self._heard_ms = self._tended_ms = time.ticks_ms()
        super().__init__(self._ble)

    def receive(self) -> "list[tuple[int, int, bytes]]":
        if self._epoch != self._ble.epoch:
            self._epoch = self._ble.epoch
            self.reset()
            self._gate = None if self._ble.connection is None else Gate(self._key, self._board.describe()["id"])
            gc.collect()
            if not self._ble.bonds and (gc.mem_free() or _LEAST_HEAP) < _LEAST_HEAP:  # NimBLE bonds, and has no leak
                self._board.reset()
        self._ble.serving = self._epoch
        frames = Link.receive(self)
        if frames and self._gate:
            self._heard_ms = time.ticks_ms()
            self._gate.heard()
        return frames

    def trusted(self) -> bool:
        return self._gate is not None and self._gate.open

    def answer(self, payload: bytes, carry_out: "Callable[[bytes], dict[str, Any]]") -> "dict[str, Any] | None":
        if self.trusted():
            return carry_out(payload)
        return self._gate.answer(payload) if self._gate else None

    def send(self, backlog: "Backlog | None") -> bool:
        heard = self.trusted() and time.ticks_diff(time.ticks_ms(), self._heard_ms) < _QUIET_MS
        return Link.send(self, backlog if heard else None)

    def tend(self, stream: "Stream | None") -> None:
        """`stream` is that of the run under way."""
        if time.ticks_diff(time.ticks_ms(), self._tended_ms) < _TEND_MS:
            return
        self._tended_ms = time.ticks_ms()
        self._ble.advertise()
        # A watch has no key, and must be allowed to stay.
        if self._gate and self._gate.expired() and (self._gate.open or not self._board.heart_rate):
            self._ble.disconnect()
        if stream and stream.interval_ms and self._board.heart_rate:
            self._ble.set_interval(stream.interval_ms)
            stream.interval_ms = 0
        if self._tends % _BATTERY_TENDS == 0:
            self._ble.set_battery(self._board.battery_mv())
        self._tends += 1
        if self._ble.bonds and self.trusted() and not stream:  # a write to flash masks the interrupts
            self._ble.bonds.save()

    def close(self) -> None:
        self._ble.close()
