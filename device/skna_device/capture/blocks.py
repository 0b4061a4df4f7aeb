"""Blocks of 100 ms for the main loop, made from the ring. Each sample has its slot, whether or not its frame came."""

from skna_device.capture import sample_clock
from skna_device.capture.ring import LAPPED, RECORDS, STATUS_AT, Ring
from skna_device.capture.sample_clock import FIRST_US, LOOKAHEAD, SAMPLE, STAMP_US
from skna_device.capture.watch import Watch
from skna_device.compat import as_words, const, micropython, ptr8, time
from skna_device.drivers.ads1299 import CHIP_BYTES, VALID
from skna_device.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

_FIRST_FRAME_MS = const(20)  # the filter settles for 4 periods


@micropython.viper
def _mark(slots: ptr8, at: int, count: int, stride: int, cause: int) -> int:
    for _ in range(count):
        slots[at] = cause
        at += stride
    return 0


@micropython.viper
def _mark_spoilt(slots: ptr8, at: int, end: int, stride: int) -> int:
    """Mark the slots that have a wrong status. If that is all of them, return the chip at fault, counted from 1."""
    valid = int(VALID)
    to_last_chip = stride - int(STATUS_AT) + 1 - int(CHIP_BYTES)
    unspoilt = end - at
    bad_chip = 0
    while at < end:
        if (slots[at] ^ valid) | (slots[at + to_last_chip] ^ valid) > 0x0F:
            bad_chip = 1 if slots[at] ^ valid > 0x0F else 2
            slots[at] = int(protocol.GAP_BAD_FRAME)
            unspoilt -= stride
        at += stride
    return 0 if unspoilt else bad_chip


class Capture:
    """The main loop takes blocks with `oldest` and `release`.

    A block is `block` slots in `frames`, from STATUS_AT on and `frame_bytes` apart. In a slot, the chips' frames lie
    CHIP_BYTES apart. If its first byte is not a VALID status, it has no frames, and that byte is the cause.
    """

    def __init__(self, board: "Board", rate_hz: int) -> None:
        self.source = board.source
        self._ring = Ring(board.ring, len(board.selects), RECORDS * max(rate_hz // 1000, 1))
        self.block = rate_hz // 10
        self.frame_bytes = 4 * self._ring.record_words
        self.frames = bytearray(self.block * self.frame_bytes + 8)  # so the last slot is whole from STATUS_AT on
        self.clock = sample_clock.new_clock(rate_hz, self._ring.record_words, self.source.unstamped_us)
        self.skipped_by = protocol.GAP_MISSED  # the cause, if whole blocks are missing before the oldest
        self._words = as_words(self.frames)
        self._watch = Watch(board, self._ring)
        self.fault = self._watch.fault  # ask it just after `oldest`
        self._started = False  # until then, the source's position is that of an earlier run
        self._number = self._filled = 0  # the block in `frames`, and its slots so far
        self._locked = False  # whether the next record follows the newest placed
        self._missing = 0  # samples before the next record that have no slot yet,
        self._cause = protocol.GAP_MISSED  # and why

    def start(self) -> None:
        """Just after the converters. It waits for sample 0, from which all times count."""
        ring = self._ring
        self._watch.start()
        self._started = True
        started_us = time.ticks_us()
        for _ in range(_FIRST_FRAME_MS):
            if ring.waiting(self.source.position()) > 0:
                if time.ticks_diff(ring.stamp(0), started_us) > 0:
                    sample_clock.begin(self.clock, ring.stamp(0))
                    return
                ring.take(1, ring.stamp(0))  # it was ready before the source, nobody knows when
            time.sleep_us(1000)

    def stop(self) -> None:
        self.source.stop()

    def oldest(self) -> int:
        """The number of the oldest finished block, or -1. Call it at least every 100 ms."""
        for _ in range(self._ring.records):  # and no more, or a DRDY that oscillates would keep it here for good
            if self._filled == self.block:
                return self._number
            if not (self._started and self._fill()):
                break
        return -1

    def due_ms(self) -> int:
        """How long until the next block should be finished, up to its own length. 0 or less if it is overdue."""
        last_us = sample_clock.ready_us(self.clock, (self._number + 1) * self.block)
        wait_ms = time.ticks_diff(last_us, time.ticks_us()) // 1000
        return wait_ms + 1 if wait_ms < 100 else 100

    def release(self) -> None:
        self._number += 1 + self._missing // self.block
        self._missing %= self.block
        self._filled = 0
        self.skipped_by = self._cause

    def position(self, ticks_us: int) -> "tuple[int, int]":
        """A time within minutes of now, as a sample and 65536ths of a period. Negative before the first sample."""
        self.oldest()  # so that the clock has seen the newest records
        return sample_clock.position(self.clock, ticks_us)

    def _fill(self) -> bool:
        """Take one step, if one can be taken."""
        if self._missing:
            self._leave_out()
            return True
        waiting = self._ring.waiting(self.source.position())
        if waiting == LAPPED:
            self._ring.catch_up(self.source.position())
            self._cause = protocol.GAP_OVERRUN
            self._locked = False
        elif not waiting:
            return False
        elif self._locked:
            room = self.block - self._filled
            self._place(waiting if waiting < room else room)
        else:
            return self._lock(waiting)
        return True

    def _leave_out(self) -> None:
        count = min(self._missing, self.block - self._filled)
        _mark(self.frames, STATUS_AT + self._filled * self.frame_bytes, count, self.frame_bytes, self._cause)
        self._filled += count
        self._missing -= count

    def _place(self, count: int) -> None:
        """The records are judged in the block, where no source can change them."""
        count = self._ring.copy(self._words, self._filled, count)
        if not self._ring.intact():
            return
        placed = sample_clock.follow(self.clock, self._words, self._filled, count)
        if placed:
            self._ring.take(placed, self.clock[STAMP_US])
            self._accept(placed)
        if placed < count:
            self._locked = False
            self._drop()  # after a gap a read begins at any phase, so it could hold either of two samples

    def _accept(self, count: int) -> None:
        at = STATUS_AT + self._filled * self.frame_bytes
        bad_chip = _mark_spoilt(self.frames, at, at + count * self.frame_bytes, self.frame_bytes)
        if bad_chip:
            self._watch.saw_useless(count, bad_chip)
        else:
            self._watch.saw_good()
        self._filled += count
        self._cause = protocol.GAP_MISSED

    def _lock(self, waiting: int) -> bool:
        """Or drop the next record. Return False if that takes more records."""
        stamp_us = self._ring.stamp(0)
        if not self._ring.intact():
            return True
        if self.clock[FIRST_US] < 0:
            sample_clock.begin(self.clock, stamp_us)
        if sample_clock.knows_phase(self.clock, stamp_us):
            self._locked = sample_clock.resume(self.clock, stamp_us)
        elif waiting > LOOKAHEAD:
            self._locked = sample_clock.acquire(self.clock, self._ring)
        else:
            return False
        if self._locked:
            self._missing = self.clock[SAMPLE] + 1 - self._number * self.block - self._filled
        else:
            self._drop()
        return True

    def _drop(self) -> None:
        stamp_us = self._ring.stamp(0)
        if self._ring.intact():
            self._ring.take(1, stamp_us)
            self._watch.saw_useless(1, 0)
