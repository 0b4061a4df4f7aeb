"""Records of frames, which a source writes round and round without asking whether they were read.

A record is a stamp, the 32-bit ticks_us at which its read began, and each chip's reply to RDATA. The byte that comes
in while the first opcode goes out means nothing, so it holds how long the read took, in steps of 8 µs.
"""

import struct
import sys

from skna_device.compat import as_words, const, micropython, ptr32, time
from skna_device.drivers.ads1299 import CHIP_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Source(Protocol):
        name: str
        unstamped_us: int  # of each read, beyond what its record says

        def start(self, ring: "Ring") -> None:
            """Take the bus, and write from the ring's first record on."""

        def stop(self) -> None:
            """Give the bus back."""

        def position(self) -> int:
            """The record that is being written, or that will be next."""

        def busy_us(self) -> int:
            """The processor's time that it has taken. It wraps like ticks_us."""


_STAMP_BYTES = const(4)
STATUS_AT = const(5)  # a record's first status byte
RECORDS = const(730)  # at 1 kHz the main loop may sleep for 100 ms and be held up for 600, with a fast converter
LAPPED = const(-1)
_TICKS_MASK = const(0x3FFFFFFF)


def record_bytes(chips: int) -> int:
    return _STAMP_BYTES + CHIP_BYTES * chips


@micropython.viper
def _stamp(words: ptr32, at: int) -> int:
    return words[at] & _TICKS_MASK


@micropython.viper
def _copy_by_pointer(to: ptr32, to_at: int, source: ptr32, at: int, count: int) -> int:
    """With constant indices, a word takes 8 instructions rather than 35."""
    to = ptr32(int(to) + 4 * to_at)
    source = ptr32(int(source) + 4 * at)
    while count >= 4:
        to[0] = source[0]
        to[1] = source[1]
        to[2] = source[2]
        to[3] = source[3]
        to = ptr32(int(to) + 16)
        source = ptr32(int(source) + 16)
        count -= 4
    for word in range(count):
        to[word] = source[word]
    return 0


def _copy_by_slice(to: "Any", to_at: int, source: "Any", at: int, count: int) -> int:
    to[to_at : to_at + count] = source[at : at + count]
    return 0


_copy = _copy_by_pointer if sys.implementation.name == "micropython" else _copy_by_slice


class Ring:
    """The reader's end. A source that comes round again must overwrite the stamp of the last record taken before it
    can reach any other. So what was read before `intact` says so is good, however long the reader was away."""

    def __init__(self, memory: bytearray, chips: int, most_records: int) -> None:
        self.memory = memory
        self.words = as_words(memory)
        self.record_words = record_bytes(chips) // 4
        self.records = min(most_records, len(memory) // record_bytes(chips))
        self.rewind()

    def rewind(self) -> None:
        """While no source runs."""
        self.next = 0
        self._guard_at = (self.records - 1) * self.record_words
        self._guard = time.ticks_add(time.ticks_us(), -1)  # no record to come can have it
        struct.pack_into("<I", self.memory, 4 * self._guard_at, self._guard)

    def intact(self) -> bool:
        return _stamp(self.words, self._guard_at) == self._guard

    def waiting(self, position: int) -> int:
        """How many records are to be taken before the source's, or LAPPED."""
        count = (position - self.next) % self.records
        return count if count < self.records - 1 and self.intact() else LAPPED

    def stamp(self, ahead: int) -> int:
        return _stamp(self.words, (self.next + ahead) % self.records * self.record_words)

    def copy(self, to: "Any", slot: int, count: int) -> int:
        """The next records, up to the ring's end. Return how many."""
        if count > self.records - self.next:
            count = self.records - self.next
        _copy(to, slot * self.record_words, self.words, self.next * self.record_words, count * self.record_words)
        return count

    def take(self, count: int, last_stamp: int) -> None:
        self.next = (self.next + count) % self.records
        self._guard_at = (self.next - 1) % self.records * self.record_words
        self._guard = last_stamp

    def catch_up(self, position: int) -> None:
        """Once lapped: go on from the oldest records that the source will spare for a while."""
        self.next = (position + self.records // 32) % self.records
        self.take(1, self.stamp(0))
