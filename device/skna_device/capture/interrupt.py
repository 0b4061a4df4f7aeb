"""A source for any board: DRDY's hard interrupt reads each frame.

The handler's cost is in look-ups and calls, each of about 200 instructions. So it is one viper function that names no
global, and gets all that it needs from one tuple. And since it runs no bytecode, the rp2 port cannot raise a Ctrl-C
in it, which would disable it for good.
"""

import struct

import machine

from skna_device.compat import as_words, const, micropython, ptr32, time
from skna_device.drivers.ads1299 import CHIP_BYTES, CS_HOLD_US, READ_FRAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.capture.ring import Ring

_TICKS_MASK = const(0x3FFFFFFF)
# The handler's own words. The first three count words of the ring.
_AT = const(0)
_RECORD = const(1)
_END = const(2)
_BUSY_US = const(3)
_REPLIES = const(4)


@micropython.viper
def _position(own: ptr32) -> int:
    return own[_AT] // own[_RECORD]


@micropython.viper
def _busy_us(own: ptr32) -> int:
    return own[_BUSY_US]


class InterruptSource:
    name = "interrupt"
    unstamped_us = 0

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._own = bytearray(4 * _REPLIES + CHIP_BYTES * len(board.selects))
        self._words = as_words(self._own)

    def start(self, ring: "Ring") -> None:
        board = self._board
        struct.pack_into("<4I", self._own, 0, 0, ring.record_words, ring.records * ring.record_words, 0)
        chip: Any = None  # each has its CS, its reply, and the next chip
        for index in reversed(range(len(board.selects))):
            at, select = 4 * _REPLIES + CHIP_BYTES * index, board.selects[index]
            chip = select.off, select.on, memoryview(self._own)[at : at + CHIP_BYTES], chip
        bus = machine.disable_irq, machine.enable_irq, board.spi.write_readinto, READ_FRAME, CS_HOLD_US
        self._parts: Any = (self._words, ring.words, chip, time.ticks_us, time.sleep_us) + bus
        board.on_edge(board.drdy, self._on_ready)

    def stop(self) -> None:
        self._board.on_edge(self._board.drdy, None)

    def position(self) -> int:
        return _position(self._words)

    def busy_us(self) -> int:
        return _busy_us(self._words)

    @micropython.viper
    def _on_ready(self, _pin: object) -> int:
        own_words, ring_words, chip, ticks_us, sleep_us, mask, unmask, transfer, command, hold_us = self._parts
        began_us = int(ticks_us())
        while chip:
            select, deselect, reply, chip = chip
            select()
            masked = mask()  # so the stm32 port polls, where it would set up DMA
            transfer(command, reply)
            unmask(masked)
            sleep_us(hold_us)
            deselect()
        took_us = (int(ticks_us()) - began_us) & _TICKS_MASK

        own = ptr32(own_words)
        ring = ptr32(ring_words)
        at = own[_AT]
        ring[at] = began_us
        ring[at + 1] = (own[_REPLIES] >> 8 << 8) | ((took_us + 7) >> 3 if took_us < 2040 else 0xFF)
        for word in range(2, own[_RECORD]):
            ring[at + word] = own[word + (_REPLIES - 1)]
        at += own[_RECORD]
        own[_AT] = at if at < own[_END] else 0
        own[_BUSY_US] = (own[_BUSY_US] + took_us) & _TICKS_MASK
        return 0
