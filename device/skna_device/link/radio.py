"""The link over BLE: the same frames as on USB, behind a gate."""

import gc

from skna_device.compat import const, time
from skna_device.link.access import Gate
from skna_device.link.endpoint import Link
from skna_device.link.framing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.link.backlog import Backlog
    from skna_device.link.endpoint import CarryOut
    from skna_device.stages.base import Block

_BATTERY_MS = const(60_000)
# BTstack queues on the heap what it cannot send, and never frees that queue if the connection then ends.
_QUIET_MS = const(600)  # so little is sent to a host that may be gone,
_LEAST_HEAP = const(8192)  # and the board restarts before an allocation there can fail, which BTstack does not check


class Radio(Link):
    def __init__(self, board: "Board", key: bytes) -> None:
        from skna_device.link.ble import BlePort

        self._board = board
        self._key = key
        self.private = board.BONDS  # such a board takes no write, and so no answer, until the link is encrypted
        self._ble = BlePort(board.describe(), board.BONDS, board.battery_mv() is not None, board.heart_rate)
        self.gate: Gate | None = None  # of the client, if one is connected
        self._epoch = 0
        self._heard_ms = self._battery_due_ms = time.ticks_ms()
        super().__init__(self._ble, board.kernels)

    def receive(self, handle: "Callable[[Link, bytearray, int], None]") -> bool:
        if self._epoch != self._ble.epoch:
            self._change_client()
        if self.gate is None or not Link.receive(self, handle):
            return False
        self._heard_ms = time.ticks_ms()
        self.gate.heard()
        return True

    def _change_client(self) -> None:
        self._epoch = self._ble.epoch
        self.reset()
        self.gate = None if self._ble.connection is None else Gate(self._key, self._board.describe()["id"])
        gc.collect()
        if not self._ble.bonds and gc.mem_free() < _LEAST_HEAP:  # NimBLE bonds, and has no leak
            self._board.reset()
        self._ble.serve(self._epoch)

    def trusted(self) -> bool:
        return self.gate is not None and self.gate.open

    def answer(self, payload: bytes, carry_out: "CarryOut") -> "dict[str, Any] | None":
        if self.trusted():
            return carry_out(payload)
        return self.gate.answer(payload) if self.gate else None

    def send(self, backlog: "Backlog | None") -> int:
        if self.gate is None or self._epoch != self._ble.epoch:
            return IDLE_MS
        heard = self.gate.open and time.ticks_diff(time.ticks_ms(), self._heard_ms) < _QUIET_MS
        return Link.send(self, backlog if heard else None)

    def tend(self, block: "Block | None") -> None:
        """`block` is that of the run under way."""
        if self._epoch != self._ble.epoch:
            self._change_client()
        if self.gate is None:
            self._ble.advertise()
        elif self.gate.expired() and (self.gate.open or not self._board.heart_rate):  # a watch has no key, and stays
            self._ble.disconnect()
        if block is not None and block.interval_ms and self._board.heart_rate:
            self._ble.set_interval(block.interval_ms)
            block.interval_ms = 0
        if time.ticks_diff(time.ticks_ms(), self._battery_due_ms) >= 0:
            self._battery_due_ms = time.ticks_add(time.ticks_ms(), _BATTERY_MS)
            self._ble.set_battery(self._board.battery_mv())
        if block is None and self._ble.bonds is not None and self.trusted():  # a write to flash masks the interrupts
            self._ble.bonds.save()

    def close(self) -> None:
        self._ble.close()
