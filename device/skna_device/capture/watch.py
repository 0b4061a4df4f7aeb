"""Notice when good frames stop coming, and tell a fault from a pause."""

from skna_device.compat import const, time
from skna_device.drivers.ads1299 import VALID, Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board
    from skna_device.capture.ring import Ring

_SILENCE_MS = const(1000)
_MOST_PAUSES = const(120)  # silences in a row; ticks_us cannot measure a gap of 9 minutes
_PULSING = const(50)  # records with no good one


class Watch:
    def __init__(self, board: "Board", ring: "Ring") -> None:
        self._board = board
        self._source = board.source
        self._ring = ring
        self._began = False  # whether a record ever came
        self._useless = self._pauses = self._bad_chip = self._since_ms = 0  # since the last good frame

    def start(self) -> None:
        """The source too."""
        self._ring.rewind()
        self._source.start(self._ring)
        self._since_ms = time.ticks_ms()

    def saw_good(self) -> None:
        self._began = True
        self._useless = self._pauses = 0
        self._since_ms = time.ticks_ms()

    def saw_useless(self, records: int, bad_chip: int) -> None:
        """`bad_chip` counts from 1. With 0, they were out of step."""
        self._began = True
        self._useless += records
        self._bad_chip = bad_chip

    def fault(self) -> "str | None":
        """What is wrong, once a second has passed with no good frame."""
        if time.ticks_diff(time.ticks_ms(), self._since_ms) < _SILENCE_MS:
            return None
        if self._useless > _PULSING:
            if self._bad_chip:
                return "Chip %d gives no valid frames. Check its power, its clock, and its CS and MISO wires." % (
                    self._bad_chip
                )
            return "DRDY comes at the wrong rate, or cannot be served in time. Check the converter's supply and clock."
        if not (self._began or self._source.position()):
            return "DRDY never falls. Check the DRDY and START wires."
        self._pauses += 1
        if self._pauses <= _MOST_PAUSES and self._is_pause():
            self._since_ms = time.ticks_ms()
            return None
        return "DRDY has stopped. Check the converter's power and clock, and the DRDY and START wires."

    def _is_pause(self) -> bool:
        """Whether frames are coming again, or are there and go unread."""
        position, low = self._source.position(), False
        for _ in range(3):  # an unread DRDY is high for 2 µs in each period
            low = low or not self._board.drdy()
            time.sleep_us(1000)
        if self._source.position() != position:
            return True
        if not low:
            return False
        self._source.stop()
        alive = Chip(self._board, 0).read_frame()[0] & 0xF0 == VALID  # one that has lost its power holds DRDY low too
        self.start()
        return alive
