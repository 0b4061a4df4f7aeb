"""Driver for one ADS1299, ADS1299-4 or -6, or for two in cascade. Ref: TI SBAS499C, whose sections are cited."""

import time

from skna_device.compat import const
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

# §9.5.3
_RESET = const(0x06)
_START = const(0x08)
_STOP = const(0x0A)
_SDATAC = const(0x11)
_RDATA = const(0x12)
_RREG = const(0x20)
_WREG = const(0x40)

# §9.6
_ID = const(0x00)
CONFIG1 = const(0x01)
CONFIG3 = const(0x03)

# §9.4.4.2. A chip with fewer channels is given as many clocks, which does no harm with DIN low.
CHIP_BYTES = const(28)  # RDATA and a frame of 8 channels
VALID = const(0xC0)  # the top half of a frame's first byte
READ_FRAME = bytes([_RDATA]) + bytes(CHIP_BYTES - 1)

CLOCK_OUT = const(0x20)
_CHANNELS_OF_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}  # the three bits above these are the revision

# A command byte needs 2 µs to decode (§9.5.3.9), which gapless bytes at 1 MHz leave. Frames are exempt.
_COMMAND_HZ = const(1_000_000)
_FRAME_HZ = const(4_000_000)
# 2^18 clock periods are 128 ms. VCAP1 must also pass 1.1 V, which takes longer on boards with large capacitors.
_POWER_UP_MS = const(500)
_CLOCK_UP_MS = const(150)
CS_HOLD_US = const(3)  # §7.6: 4 clock periods from the last SCLK to CS high
_CS_HIGH_US = const(2)  # and 2 before it falls again


class Chip:
    """The registers of one converter."""

    def __init__(self, board: "Board", index: int) -> None:
        self._spi = board.spi
        self._select = board.selects[index]
        self.name = "Chip %d" % (index + 1)
        self.id = self.channels = 0

    def reset(self) -> None:
        # It wakes reading data continuously, where it ignores all but SDATAC; and so again after a reset.
        for opcode in (_SDATAC, _RESET, _SDATAC):
            self._transfer([opcode])
            time.sleep_us(20)  # §9.5.3.4: 18 clock periods after a reset
        self.id = self.read(_ID)
        self.channels = _CHANNELS_OF_ID.get(self.id & 0x1F, 0)
        if self.id in (0x00, 0xFF):
            raise Refusal(
                "%s does not answer: MISO is stuck at %02X. Check its 5 V and 3.3 V, the CS, SCK, MOSI and MISO "
                "wires, that RESET and PWDN are high, and its clock (CLKSEL)." % (self.name, self.id)
            )
        if not self.channels:
            raise Refusal(
                "%s has the ID %02X, and so is no ADS1299. Check the part and the SCK wire." % (self.name, self.id)
            )

    def read(self, address: int) -> int:
        return self._transfer([_RREG | address, 0, 0])[2]

    def read_frame(self) -> bytearray:
        """The newest, as long as that of 8 channels."""
        return self._transfer(READ_FRAME)[1:]

    def write(self, address: int, value: int) -> None:
        self._transfer([_WREG | address, 0, value])
        found = self.read(address)
        if (found ^ value) & (0xFE if address == CONFIG3 else 0xFF):  # BIAS_STAT is read only
            raise Refusal(
                "%s: register %02X reads %02X after %02X was written. Check the MOSI wire and the ground, and "
                "shorten the SPI wires." % (self.name, address, found, value)
            )

    def _transfer(self, command: "list[int] | bytes") -> bytearray:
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
        self._board = board
        self.chips = [Chip(board, index) for index in range(len(board.selects))]
        self._started = False
        time.sleep_ms(_POWER_UP_MS)

    def reset(self) -> None:
        self.stop()
        if self._board.reset_pin:  # §11.1 asks for this pulse after power-up
            for level in (0, 1):
                self._board.reset_pin(level)
                time.sleep_us(20)
        for chip in self.chips:
            chip.reset()
            if chip is not self.chips[-1]:
                # The second chip is dead until it has this clock, and then needs its own power-up time.
                chip.write(CONFIG1, 0x96 | CLOCK_OUT)
                time.sleep_ms(_CLOCK_UP_MS)

    def channel_count(self) -> int:
        return sum(chip.channels for chip in self.chips)

    def start(self) -> None:
        self._started = True
        self._convert(1, _START)
        self._board.set_spi_rate(_FRAME_HZ)

    def stop(self) -> None:
        self._board.set_spi_rate(_COMMAND_HZ)
        if self._started:
            self._started = False
            self._convert(0, _STOP)

    def _convert(self, level: int, opcode: int) -> None:
        """With no START pin, all chips hear one command, as on OpenBCI's Cyton and Daisy."""
        board = self._board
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
