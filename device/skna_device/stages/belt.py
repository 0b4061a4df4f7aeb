"""A breathing belt on an ADC pin. A timer reads it, since the main loop may be busy for longer than a period."""

import struct

from skna_device.compat import const, micropython, time, zeros
from skna_device.drivers import buses
from skna_device.link import protocol
from skna_device.stages.base import Block
from skna_device.stages.sensor import READINGS, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

_QUEUE = const(32)  # a second of readings
_READING_BYTES = const(6)


class Belt(Sensor):
    KIND = protocol.BELT

    def open(self, board: "Board") -> None:
        self._board = board
        self._adc = buses.open_adc(board.sensors["belt"])
        self._battery = board.battery
        self._times_us, self._values = zeros("i", _QUEUE), zeros("H", _QUEUE)
        self._added = self._taken = 0

    def switch(self, on: bool) -> None:
        if on:
            self._board.battery = self._battery and buses.SharedAdc(self._battery)
            self._timer = buses.start_timer(protocol.BELT_RATE_HZ, self._on_tick)
        else:
            self._timer.deinit()
            self._board.battery = self._battery

    def _on_tick(self, _timer: object) -> None:
        if self._added - self._taken < _QUEUE:
            self._times_us[self._added % _QUEUE] = time.ticks_us()
            self._values[self._added % _QUEUE] = self._adc.read_u16()
            self._added += 1

    def poll(self, block: Block) -> None:
        count = self._added - self._taken
        if count:
            now_us = self.stamp(block)
            for index in range(count):
                self._put(index * _READING_BYTES, now_us)
            self.send(count, count * _READING_BYTES)

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def _put(self, at: int, now_us: int) -> None:
        after_us = time.ticks_diff(self._times_us[self._taken % _QUEUE], now_us)
        struct.pack_into("<iH", READINGS, at, after_us, self._values[self._taken % _QUEUE])
        self._taken += 1
