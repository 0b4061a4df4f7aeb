"""What the optional sensors' stages share. Each has a clock of its own, so its frames say when it was read."""

import struct

from skna_device.capture import sample_clock
from skna_device.compat import time
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board
    from skna_device.stream import Stream

READINGS = memoryview(SCRATCH)[protocol.READINGS_AT :]  # where a stage puts them, for `send`


class Sensor(Stage):
    """A fault of the sensor never ends the run. It sets `state`, and the host is told of each change."""

    KIND: int  # of its frames

    def __init__(self, board: "Board", stream: "Stream") -> None:
        self.state = self._told = protocol.SENSOR_OK
        self.number = 0  # of the next reading. It skips where some were lost.
        self._on = False
        self._clock = stream.capture.clock
        self._backlog = stream.backlog
        try:
            self.open(board)
        except (ValueError, TypeError, OSError):
            self.state = protocol.SENSOR_MISWIRED

    def open(self, board: "Board") -> None:
        """Take its bus, and all the memory that it needs."""
        raise NotImplementedError

    def switch(self, on: bool) -> None:
        raise NotImplementedError

    def poll(self, block: Block) -> None:
        raise NotImplementedError

    def start(self) -> None:
        if self.state != protocol.SENSOR_MISWIRED:
            self._on = True
            self.switch(True)

    def stop(self) -> None:
        if self._on:
            self._on = False
            self.switch(False)

    def take(self, block: Block) -> None:
        if self._on:
            self.poll(block)
        if self.state != self._told:
            self._tell(block)

    def take_part(self, block: Block, skip: int, count: int) -> None:
        self.take(block)

    def stamp(self, block: Block) -> int:
        """Begin a frame that is timed now. Return the ticks."""
        now_us = time.ticks_us()
        since_us = time.ticks_diff(now_us, sample_clock.ready_us(self._clock, block.first))
        struct.pack_into("<Ii", SCRATCH, 0, block.first, since_us)
        return now_us

    def send(self, count: int, size: int) -> None:
        """End it, with so many readings and bytes of READINGS."""
        struct.pack_into("<H", SCRATCH, protocol.READINGS_AT - 2, self.number & 0xFFFF)
        self._backlog.push(self.KIND, SCRATCH, protocol.READINGS_AT + size)
        self.number = self.number + count & 0xFFFF
        self.state = protocol.SENSOR_OK

    def _tell(self, block: Block) -> None:
        struct.pack_into(protocol.SENSOR_FORMAT, SCRATCH, 0, block.first, self.KIND, self.state)
        if self._backlog.push(protocol.SENSOR, SCRATCH, protocol.SENSOR_BYTES):
            self._told = self.state
