"""Read frames in a hard interrupt into a ring of 100 ms blocks."""

from array import array

from skna_device.capture import sample_clock
from skna_device.compat import borrow, const, micropython, ptr8, time
from skna_device.drivers.ads1299 import CS_HOLD_US, RDATA
from skna_device.link import protocol
from skna_device.link.backlog import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

CHIP_BYTES = const(27)  # each chip's place in a frame, whatever its number of channels
VALID = const(0xC0)  # the top half of a frame's first byte; in a slot with no frame, that byte is the cause
_BLOCKS = const(7)  # so the main loop may be away for 600 ms
RING_BYTES = const((_BLOCKS * 100 + 1) * CHIP_BYTES)  # for each chip, at 1 kHz; the last frame is for `fault`
_SILENCE_MS = const(1000)
_MOST_SILENCES = const(120)  # in a row; ticks_us cannot measure a gap of 9 minutes


@micropython.viper
def _clear(ring: ptr8, at: int, count: int, stride: int, cause: int) -> int:
    for _ in range(count):
        ring[at] = cause
        at += stride
    return at


class Capture:
    """The main loop takes blocks with `oldest` and `release`. The interrupt and it never write the same word."""

    def __init__(self, board: "Board", chip_channels: "list[int]", rate_hz: int) -> None:
        self.block = rate_hz // 10
        self.frame_bytes = CHIP_BYTES * len(chip_channels)
        self.ring = board.ring
        _clear(self.ring, 0, _BLOCKS * self.block, self.frame_bytes, protocol.GAP_MISSED)
        self.busy_us = 0  # spent in the interrupt; wraps like ticks_us
        self._board = board
        self.clock = sample_clock.new_clock(rate_hz)
        # A read that ends later than this after DRDY may hold the next sample.
        self._deadline_us = 850_000 // rate_hz
        self._reads = [
            (board.selects[index], bytes([RDATA]) + bytes(3 + 3 * channels), bytearray(4 + 3 * channels))
            for index, channels in enumerate(chip_channels)
        ]
        self._numbers = array("i", range(_BLOCKS))  # of the block in each slot
        self._skipped_by = bytearray(_BLOCKS)  # why any blocks before it are missing
        self._opened = 0  # blocks ever; 2^30 of them take three years
        self._released = 0
        self._open_number = -1
        self._open_at = 0
        self._closed = True
        self._overrun = self._ctrl_c = False
        self._bad_chip = 0  # the one that spoilt the newest frame, from 1
        self._edges = 0  # since the last good frame, up to 1000
        self._good = -1  # the newest good sample
        self._seen_good = -1
        self._silences = 0
        self._seen_ms = time.ticks_ms()
        self._handler = self._on_ready  # binding it in the interrupt would allocate

    def start(self) -> None:
        self._seen_ms = time.ticks_ms()
        self._board.on_edge(self._board.drdy, self._handler)

    def stop(self) -> None:
        self._board.on_edge(self._board.drdy, None)

    def _on_ready(self, _pin: object) -> None:
        try:
            self._take_frame()
        except KeyboardInterrupt:  # the rp2 port raises it in whatever code is running
            self._ctrl_c = True

    def _take_frame(self) -> None:
        began_us = time.ticks_us()
        clock = self.clock
        moved = sample_clock.advance(clock, began_us, 1 if clock[sample_clock.SAMPLE] < 0 else 0)
        if self._edges < 1000:
            self._edges += 1
        sample = clock[sample_clock.SAMPLE]
        if sample // self.block != self._open_number:
            self._closed = True
            if self._opened - self._released == _BLOCKS:
                self._overrun = True
                return
            self._open(sample)
        # After a gap the interrupt comes at any phase, so it cannot tell which of two samples it would get.
        if 0 <= moved <= 1:
            at = self._open_at + sample % self.block * self.frame_bytes
            self._bad_chip = self._read(at)
            if self._bad_chip:
                self.ring[at] = protocol.GAP_BAD_FRAME
            elif time.ticks_diff(time.ticks_us(), began_us) + clock[sample_clock.LATE_US] > self._deadline_us:
                self.ring[at] = protocol.GAP_MISSED
            else:
                self._good = sample
                self._edges = 0
        spent_us = time.ticks_diff(time.ticks_us(), began_us)
        self.busy_us = time.ticks_add(self.busy_us, spent_us)

    def _open(self, sample: int) -> None:
        slot = self._opened % _BLOCKS
        self._numbers[slot] = self._open_number = sample // self.block
        self._open_at = slot * self.block * self.frame_bytes
        self._skipped_by[slot] = protocol.GAP_OVERRUN if self._overrun else protocol.GAP_MISSED
        if self._overrun:
            _clear(self.ring, self._open_at, sample % self.block, self.frame_bytes, protocol.GAP_OVERRUN)
        self._overrun = self._closed = False
        self._opened += 1

    def _read(self, at: int) -> int:
        board, bad_chip, number = self._board, 0, 0
        for select, command, reply in self._reads:
            select(0)
            board.transfer(command, reply)
            time.sleep_us(CS_HOLD_US)
            select(1)
            copy(self.ring, at + number * CHIP_BYTES, reply, 1, len(reply) - 1)
            number += 1
            if reply[1] & 0xF0 != VALID and not bad_chip:
                bad_chip = number
        return bad_chip

    def oldest(self) -> int:
        """The number of the oldest finished block, or -1. Its frames start at `ring[self.at()]`."""
        waiting = self._opened - self._released
        # The order matters: a block that opens between these reads must not pass for a closed one.
        if waiting > 1 or (waiting == 1 and self._closed and self._opened - self._released == 1):
            return self._numbers[self._released % _BLOCKS]
        return -1

    def at(self) -> int:
        return self._released % _BLOCKS * self.block * self.frame_bytes

    def skipped_by(self) -> int:
        """The cause, if whole blocks are missing before the oldest."""
        return self._skipped_by[self._released % _BLOCKS]

    def release(self) -> None:
        _clear(self.ring, self.at(), self.block, self.frame_bytes, protocol.GAP_MISSED)
        self._released += 1

    def fault(self) -> "str | None":
        """What is wrong, once a second has passed with no good frame."""
        if self._ctrl_c:
            raise KeyboardInterrupt
        now_ms = time.ticks_ms()
        if self._good != self._seen_good:
            self._seen_good = self._good
            self._seen_ms = now_ms
            self._silences = 0
        if time.ticks_diff(now_ms, self._seen_ms) < _SILENCE_MS:
            return None
        began, pulsing = self._edges > 0 or self._good >= 0, self._edges > 50
        if began and not pulsing and self._silences < _MOST_SILENCES and not self._board.drdy():
            # Either a frame waits for a masked interrupt, or a chip that has lost its power holds DRDY low.
            self._silences += 1
            self.stop()
            bad_chip = self._read(len(self.ring) - self.frame_bytes)
            self.start()
            if not bad_chip:
                return None
        return borrow("diagnostics").explain_silence(began, pulsing, self._bad_chip)
