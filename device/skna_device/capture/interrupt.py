"""A source for any board: DRDY's hard interrupt reads each frame."""

from array import array

from skna_device.compat import const, micropython, ptr32, time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board
    from skna_device.capture.ring import Ring

_TICKS_MASK = const(0x3FFFFFFF)
# The handler's state, an array. All but the last count words.
_AT = const(0)
_RECORD = const(1)
_END = const(2)
_BUSY_US = const(3)


@micropython.viper
def _store(ring: ptr32, frames: ptr32, state: ptr32, began_us: int, ended_us: int) -> int:
    at = state[_AT]
    took_us = (ended_us - began_us) & _TICKS_MASK
    steps = (took_us + 7) >> 3 if took_us < 2040 else 0xFF
    ring[at] = began_us
    ring[at + 1] = (frames[0] >> 8 << 8) | steps
    for word in range(2, state[_RECORD]):
        ring[at + word] = frames[word - 1]
    at += state[_RECORD]
    state[_AT] = at if at < state[_END] else 0
    state[_BUSY_US] = (state[_BUSY_US] + took_us) & _TICKS_MASK
    return 0


class InterruptSource:
    name = "interrupt"
    unstamped_us = 0

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._read = board.reader.read
        self._frames = board.reader.words
        self._state = array("i", (0, 1, 0, 0))
        self._handler = self._on_ready

    def start(self, ring: "Ring") -> None:
        self._ring = ring.words
        self._state[_AT] = 0
        self._state[_RECORD] = ring.record_words
        self._state[_END] = ring.records * ring.record_words
        self._board.on_edge(self._board.drdy, self._handler)

    def stop(self) -> None:
        self._board.on_edge(self._board.drdy, None)

    def position(self) -> int:
        return self._state[_AT] // self._state[_RECORD]

    def busy_us(self) -> int:
        return self._state[_BUSY_US]

    @micropython.viper
    def _on_ready(self, _pin: object) -> int:
        """It runs no bytecode, in which the rp2 port would raise a Ctrl-C, and so disable the handler."""
        began_us = time.ticks_us()
        self._read()
        _store(self._ring, self._frames, self._state, began_us, time.ticks_us())
        return 0
