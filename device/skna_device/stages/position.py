"""A GPS receiver's fix, about once a second. However much it sends, a block's work is bounded."""

from skna_device.compat import const
from skna_device.drivers import buses, nmea
from skna_device.link import protocol
from skna_device.stages.base import Block
from skna_device.stages.sensor import READINGS, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

_BLOCK_BYTES = const(256)
_LEAST_BLOCKS = const(7)  # between two fixes that are kept
_PATIENCE_BLOCKS = const(25)


class Position(Sensor):
    KIND = protocol.POSITION

    def open(self, board: "Board") -> None:
        self._uart = buses.open_uart(board.sensors["position"])
        self._bytes = bytearray(_BLOCK_BYTES)
        self._line = nmea.new_line()
        self._fix_at = -_LEAST_BLOCKS  # the block of the last sentence that was kept,
        self._heard_at = -_PATIENCE_BLOCKS  # and of the last byte

    def switch(self, on: bool) -> None:
        if not on:
            self._uart.deinit()
            return
        for _ in range(buses.UART_BYTES // _BLOCK_BYTES):  # what came before the run
            self._read()

    def poll(self, block: Block) -> None:
        size = self._scan(block)
        if size and block.number - self._fix_at >= _LEAST_BLOCKS:
            self._fix_at = block.number
            self.stamp(block)
            self.send(1, size)
        elif block.number - self._fix_at > _PATIENCE_BLOCKS:
            silent = block.number - self._heard_at >= _PATIENCE_BLOCKS - _LEAST_BLOCKS
            self.state = protocol.SENSOR_ABSENT if silent else protocol.SENSOR_GARBLED

    def _scan(self, block: Block) -> int:
        count = self._read()
        if not count:
            return 0
        self._heard_at = block.number
        return nmea.scan(self._line, self._bytes, count, READINGS, self._line)

    def _read(self) -> int:
        """Asked for more than has come, a port would wait."""
        count = self._uart.any()
        return count and (self._uart.readinto(self._bytes, count if count < _BLOCK_BYTES else _BLOCK_BYTES) or 0)
