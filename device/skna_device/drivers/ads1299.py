"""Driver for one ADS1299, ADS1299-4 or -6, or for two in cascade. Ref: TI SBAS499C, whose sections are cited."""

import time

from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

# §9.5.3
_START = const(0x08)
_STOP = const(0x0A)
_RDATA = const(0x12)

# §9.4.4.2. A chip with fewer channels is given as many clocks, which does no harm with DIN low.
CHIP_BYTES = const(28)  # RDATA and a frame of 8 channels
VALID = const(0xC0)  # the top half of a frame's first byte
READ_FRAME = bytes([_RDATA]) + bytes(CHIP_BYTES - 1)

# A command byte needs 2 µs to decode (§9.5.3.9), which gapless bytes at 1 MHz leave. Frames are exempt.
_COMMAND_HZ = const(1_000_000)
_FRAME_HZ = const(4_000_000)
# 2^18 clock periods are 128 ms. VCAP1 must also pass 1.1 V, which takes longer on boards with large capacitors.
_POWER_UP_MS = const(500)
CS_HOLD_US = const(3)  # §7.6: 4 clock periods from the last SCLK to CS high
_CS_HIGH_US = const(2)  # and 2 before it falls again


class Chip:
    """One converter on the bus. `registers.py` resets it, and sets `id` and `channels`."""

    def __init__(self, board: "Board", index: int) -> None:
        self._spi = board.spi
        self._select = board.selects[index]
        self.number = index + 1
        self.id = self.channels = 0

    def read_frame(self) -> bytearray:
        """The newest, as long as that of 8 channels."""
        return self.transfer(READ_FRAME)[1:]

    def transfer(self, command: "list[int] | bytes") -> bytearray:
        reply = bytearray(len(command))
        self._select(0)
        self._spi.write_readinto(bytes(command), reply)
        time.sleep_us(CS_HOLD_US)
        self._select(1)
        time.sleep_us(_CS_HIGH_US)
        return reply


class Ads1299:
    """All the converters of a board. The first gives the clock, and one START keeps them in step (§10.1.4).

    They stay in SDATAC mode, and frames are read with RDATA: only then can a late read not be corrupted.
    """

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.chips = [Chip(board, index) for index in range(len(board.selects))]
        self._started = False
        time.sleep_ms(_POWER_UP_MS)

    def start(self) -> None:
        self._started = True
        self._convert(1, _START)
        self.board.set_spi_rate(_FRAME_HZ)

    def stop(self) -> None:
        self.board.set_spi_rate(_COMMAND_HZ)
        if self._started:
            self._started = False
            self._convert(0, _STOP)

    def _convert(self, level: int, opcode: int) -> None:
        """With no START pin, all chips hear one command, as on OpenBCI's Cyton and Daisy."""
        board = self.board
        if board.start:
            board.start(level)
            return
        time.sleep_us(_CS_HIGH_US)  # after a frame's read
        for select in board.selects:
            select(0)
        board.spi.write_readinto(bytes([opcode]), bytearray(1))
        time.sleep_us(CS_HOLD_US)
        for select in board.selects:
            select(1)
        time.sleep_us(_CS_HIGH_US)
