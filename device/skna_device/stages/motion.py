"""The accelerometer's samples, as its FIFO holds them at each block."""

from skna_device.compat import const, micropython
from skna_device.drivers import buses
from skna_device.drivers.lis3dh import FIFO_SAMPLES, Lis3dh
from skna_device.link import protocol
from skna_device.stages.base import Block
from skna_device.stages.sensor import READINGS, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

_RETRY_BLOCKS = const(10)
_MOST_EMPTY_BLOCKS = const(20)  # more than the capture ring holds, for those may come one upon the other


class Motion(Sensor):
    KIND = protocol.MOTION

    def open(self, board: "Board") -> None:
        self._chip = Lis3dh(buses.open_i2c(board.sensors))
        self._rest = 0  # blocks until a chip that has failed is tried again
        self._empty = 0  # blocks since the last sample

    def switch(self, on: bool) -> None:
        try:
            if on:
                self._rest = self._empty = 0
                if not self._chip.start():
                    self._fail(protocol.SENSOR_GARBLED)
            elif not self._rest:  # or what answers there may be another chip
                self._chip.stop()
        except OSError:
            self._fail(protocol.SENSOR_ABSENT)

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def poll(self, block: Block) -> None:
        if self._rest == 1:
            self.switch(True)
        elif self._rest:
            self._rest -= 1
        else:
            try:
                self._read(block)
            except OSError:
                self._fail(protocol.SENSOR_ABSENT)

    def _read(self, block: Block) -> None:
        count = self._chip.waiting()
        self.stamp(block)  # the newest of those came within a period before this
        size = self._chip.read(READINGS, count)
        self._empty = 0 if count else self._empty + 1
        if self._empty > _MOST_EMPTY_BLOCKS or not self._chip.is_running():
            self._fail(protocol.SENSOR_GARBLED)
        elif count:
            self.number += count == FIFO_SAMPLES
            self.send(count, size)

    def _fail(self, state: int) -> None:
        self.state = state
        self.number += 1
        self._rest = _RETRY_BLOCKS
