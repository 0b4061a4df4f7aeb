"""The newest frame of each ADS1299, by plain SPI. It may be called from a hard interrupt."""

from machine import disable_irq, enable_irq

from skna_device.compat import as_words, micropython, time
from skna_device.drivers.ads1299 import CHIP_BYTES, CS_HOLD_US, RDATA, VALID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

_READ = bytes([RDATA]) + bytes(CHIP_BYTES - 1)


class FrameReader:
    """`frames` gets the chips' replies, CHIP_BYTES apart."""

    def __init__(self, board: "Board") -> None:
        self.frames = bytearray(CHIP_BYTES * len(board.selects))
        self.words = as_words(self.frames)
        view = memoryview(self.frames)
        self._replies = [(pin, view[n * CHIP_BYTES : (n + 1) * CHIP_BYTES]) for n, pin in enumerate(board.selects)]
        self._transfer = board.spi.write_readinto

    @micropython.viper
    def read(self) -> int:
        """With interrupts off, the stm32 port polls where it would set up DMA. The rp2 port polls under 32 bytes."""
        for select, reply in self._replies:
            select(0)
            masked = disable_irq()
            self._transfer(_READ, reply)
            enable_irq(masked)
            time.sleep_us(CS_HOLD_US)
            select(1)
        return 0

    def read_valid(self) -> bool:
        self.read()
        return self.frames[1] & 0xF0 == VALID and self.frames[1 - CHIP_BYTES] & 0xF0 == VALID

    def code(self, chip: int, index: int) -> int:
        at = chip * CHIP_BYTES + 4 + 3 * index
        return (int.from_bytes(self.frames[at : at + 3], "big") ^ 0x800000) - 0x800000
