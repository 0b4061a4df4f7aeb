"""A source for the Picos that needs no processor: a PIO state machine, and three DMA channels.

One channel feeds the state machine with the timer's count. One moves its records into the ring. At the ring's end the
third points that one back at the start, so the ring needs no alignment, and may have any length.
"""

from array import array

import rp2

from skna_device.capture import pio
from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.rp2 import Board
    from skna_device.capture.ring import Ring

_SIDE_SHIFT = const(11)  # of a word's side-set bits
# From the SDK's dreq.h and dma.h. They are the same on both chips.
_DREQ_PIO0_TX0 = const(0)
_DREQ_PIO0_RX0 = const(4)
_WRITE_ADDR_TRIG = const(11)


class DmaSource:
    name = "dma"

    def __init__(self, board: "Board") -> None:
        """Raises OSError or ValueError if other code has taken what it needs."""
        self._board = board
        self.unstamped_us = pio.READ_US * len(board.selects)
        self._program = _assemble(len(board.selects))
        number = _idle_machine()
        self._machine: Any = rp2.StateMachine(number)
        self._channels: list[Any] = []
        rp2.PIO(0).add_program(self._program)
        try:
            for _ in range(3):
                self._channels.append(rp2.DMA())
        except OSError:
            self.close()
            raise
        stamper, mover, rewinder = self._channels
        self._mover = mover
        self._first_address = array("I", (0,))
        self._movers_trigger = mover.registers[_WRITE_ADDR_TRIG : _WRITE_ADDR_TRIG + 1]
        # A word's first bit is its highest. The mover swaps bytes into the order of the wire, so stamps come swapped.
        self._controls = (
            stamper.pack_ctrl(inc_read=0, inc_write=0, treq_sel=_DREQ_PIO0_TX0 + number, bswap=1),
            mover.pack_ctrl(inc_read=0, treq_sel=_DREQ_PIO0_RX0 + number, bswap=1, chain_to=rewinder.channel),
            rewinder.pack_ctrl(inc_read=0, inc_write=0, chain_to=stamper.channel),
        )
        self._records = self._record_words = 1
        self._stopped_at = 0  # -1 while it runs

    def start(self, ring: "Ring") -> None:
        board, machine = self._board, self._machine
        self._records, self._record_words, self._stopped_at = ring.records, ring.record_words, -1
        machine.init(
            self._program,
            pio.CLOCK_HZ,
            jmp_pin=board.drdy,
            in_base=board.miso,
            sideset_base=board.sck,
            set_base=board.selects[0],
            out_base=board.selects[1] if len(board.selects) > 1 else None,
        )
        stamper, mover, rewinder = self._channels
        words = ring.records * ring.record_words
        rewinder.config(read=self._first_address, write=self._movers_trigger, count=1, ctrl=self._controls[2])
        mover.config(read=machine, write=ring.memory, count=words, ctrl=self._controls[1])
        self._first_address[0] = mover.write
        mover.active(1)
        # Its count runs out at the lap's last stamp, so it is idle when the rewinder starts it again.
        stamps = ring.records * pio.PULLS
        stamper.config(read=board.TIMER_COUNT, write=machine, count=stamps, ctrl=self._controls[0], trigger=True)
        machine.active(1)

    def stop(self) -> None:
        if self._stopped_at < 0:
            self._machine.active(0)
            self._stopped_at = self.position()
            # All are disabled before any is aborted, or one could start another (erratum RP2350-E5).
            for channel in self._channels:
                channel.config(ctrl=channel.pack_ctrl(enable=0))
            for channel in self._channels:
                channel.active(0)
            self._board.take_bus()

    def position(self) -> int:
        if self._stopped_at >= 0:
            return self._stopped_at
        return (-self._mover.count // self._record_words) % self._records

    def busy_us(self) -> int:
        return 0

    def close(self) -> None:
        """Once stopped."""
        for channel in self._channels:
            channel.close()
        rp2.PIO(0).remove_program(self._program)


def _idle_machine() -> int:
    """One of the first PIO. The radio's driver takes one of the last, and 6 words of its memory."""
    for number in range(4):
        if not rp2.StateMachine(number).active():
            return number
    raise ValueError("every state machine of PIO 0 is running")


def _assemble(chips: int) -> "Any":
    """`asm_pio` lends the function `word`, and counts the side-set bits by the calls of `side`."""
    words = pio.program(chips)

    def emit() -> None:
        for each in words:
            word(each).side(each >> _SIDE_SHIFT & 3)  # type: ignore[name-defined]  # noqa: F821

    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH
    return rp2.asm_pio(sideset_init=[low, low], set_init=high, out_init=high, autopush=True)(emit)
