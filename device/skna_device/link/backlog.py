"""Frames that wait for the host's acknowledgement. Adding and sending them allocates nothing.

The memory is in pages, which three lanes share. When it runs out, a lane takes the newest pages of the lanes after
it: raw samples go first, then features. The host sees what is missing from the frames' sample numbers.
Each page is an object of its own, so that it can lie in any gap of the heap.
"""

from skna_device.compat import const, micropython, ptr8, ptr32, zeros
from skna_device.dsp import kernels as k
from skna_device.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence
    from typing import Any

PAGE = const(1024)  # holds the largest frame; no frame spans two
_PAGE_BITS = const(10)  # a place is a page's number, and these bits for a byte in it
_PAGE_COST = const(PAGE + 24)  # of heap
_RECORD_HEADER = const(3)  # the payload's size in two bytes, and the kind
# For a payload on its way out. Nothing stays in it from one call of the main loop to the next.
SCRATCH = bytearray(protocol.MAX_DATA)

# A lane is a queue of numbered records, in a chain of pages. It is an array, so that viper can work on it.
_OLDEST = const(0)  # where its oldest record is
_NEXT = const(1)  # where the last one that was sent ends; or the oldest
_NEXT_PAGE = const(2)  # the page of that place
_NEWEST_PAGE = const(3)
_NUMBER = const(4)  # of the oldest
_FRAMES = const(5)  # with none, it has no page
_SENT = const(6)  # frames since the last rewind
_SENT_BYTES = const(7)
_SHOWN = const(8)  # frames that the host may have, whose numbers can never be given to others
_LANE_WORDS = const(9)

# The table of pages starts with the chain of the free ones.
_FREE_COUNT = const(0)
_FIRST_FREE = const(1)
# Then each page has these, from `_PAGE_WORDS * page`.
_END = const(2)  # where its records end
_RECORDS = const(3)
_AFTER = const(4)  # the next page of its chain
_BEFORE = const(5)
_PAGE_WORDS = const(4)


@micropython.viper
def copy(to: ptr8, to_at: int, source: ptr8, source_at: int, count: int) -> int:
    for i in range(count):
        to[to_at + i] = source[source_at + i]
    return to_at + count


@micropython.viper
def _append(lane: ptr32, pages: ptr32, buffers: object, kind: int, size: int) -> int:
    """Start a record, and return the place of its payload; or -1 if it needs a page and none is free."""
    page = lane[_NEWEST_PAGE]
    if lane[_FRAMES] == 0 or pages[_PAGE_WORDS * page + _END] + _RECORD_HEADER + size > (page + 1) << _PAGE_BITS:
        if pages[_FREE_COUNT] == 0:
            return -1
        last = page
        page = pages[_FIRST_FREE]
        pages[_FIRST_FREE] = pages[_PAGE_WORDS * page + _AFTER]
        pages[_FREE_COUNT] -= 1
        pages[_PAGE_WORDS * page + _END] = page << _PAGE_BITS
        pages[_PAGE_WORDS * page + _RECORDS] = 0
        pages[_PAGE_WORDS * page + _BEFORE] = last
        lane[_NEWEST_PAGE] = page
        if lane[_FRAMES]:
            pages[_PAGE_WORDS * last + _AFTER] = page
        else:
            lane[_OLDEST] = page << _PAGE_BITS
            lane[_NEXT] = page << _PAGE_BITS
            lane[_NEXT_PAGE] = page
    at = pages[_PAGE_WORDS * page + _END]
    pages[_PAGE_WORDS * page + _END] = at + _RECORD_HEADER + size
    memory = ptr8(buffers[page])  # type: ignore[index]
    start = at & (PAGE - 1)
    memory[start] = size & 0xFF
    memory[start + 1] = size >> 8
    memory[start + 2] = kind
    pages[_PAGE_WORDS * page + _RECORDS] += 1
    lane[_FRAMES] += 1
    return at + _RECORD_HEADER


@micropython.viper
def _take(lane: ptr32, pages: ptr32, buffers: object, job: ptr32) -> object:
    """Describe the next unsent record, and return its page."""
    at = lane[_NEXT]
    if at == pages[_PAGE_WORDS * lane[_NEXT_PAGE] + _END]:
        lane[_NEXT_PAGE] = pages[_PAGE_WORDS * lane[_NEXT_PAGE] + _AFTER]
        at = lane[_NEXT_PAGE] << _PAGE_BITS
    buffer = buffers[lane[_NEXT_PAGE]]  # type: ignore[index]
    memory = ptr8(buffer)
    start = at & (PAGE - 1)
    size = memory[start] | (memory[start + 1] << 8)
    job[int(k.FRAME_KIND)] = memory[start + 2]
    job[int(k.FRAME_NUMBER)] = (lane[_NUMBER] + lane[_SENT]) & 0xFFFF
    job[int(k.FRAME_START)] = start + _RECORD_HEADER
    job[int(k.FRAME_SIZE)] = size
    lane[_NEXT] = at + _RECORD_HEADER + size
    lane[_SENT_BYTES] += _RECORD_HEADER + size
    lane[_SENT] += 1
    if lane[_SHOWN] < lane[_SENT]:
        lane[_SHOWN] = lane[_SENT]
    return buffer


def _free(pages: "array[int]", page: int) -> None:
    pages[_PAGE_WORDS * page + _AFTER] = pages[_FIRST_FREE]
    pages[_FIRST_FREE] = page
    pages[_FREE_COUNT] += 1


@micropython.viper
def _acknowledge(lane: ptr32, pages: ptr32, buffers: object, wanted: int, rewind: int) -> int:
    """Drop the records before number `wanted`. A number that was never sent is ignored."""
    count = (wanted - lane[_NUMBER]) & 0xFFFF
    if count > lane[_SHOWN]:
        count = 0
    for _ in range(count):
        at = lane[_OLDEST]
        page = at >> _PAGE_BITS
        memory = ptr8(buffers[page])  # type: ignore[index]
        record = _RECORD_HEADER + (memory[at & (PAGE - 1)] | (memory[(at + 1) & (PAGE - 1)] << 8))
        lane[_OLDEST] = at + record
        lane[_SENT_BYTES] -= record
        pages[_PAGE_WORDS * page + _RECORDS] -= 1
        if pages[_PAGE_WORDS * page + _RECORDS] == 0:
            lane[_OLDEST] = pages[_PAGE_WORDS * page + _AFTER] << _PAGE_BITS
            pages[_PAGE_WORDS * page + _AFTER] = pages[_FIRST_FREE]
            pages[_FIRST_FREE] = page
            pages[_FREE_COUNT] += 1
    lane[_NUMBER] = (lane[_NUMBER] + count) & 0xFFFF
    lane[_FRAMES] -= count
    lane[_SHOWN] -= count
    if rewind or lane[_SENT] <= count:
        lane[_SENT] = 0
        lane[_SENT_BYTES] = 0
        lane[_NEXT] = lane[_OLDEST]
        lane[_NEXT_PAGE] = lane[_OLDEST] >> _PAGE_BITS
    else:
        lane[_SENT] -= count
    return 0


class Backlog:
    """The lanes of one run. It has no memory until `grow`."""

    def __init__(self, most_bytes: int, kernels: "k.Kernels") -> None:
        self._store = k.find(kernels, "store", "wire")
        self._most_pages = most_bytes // PAGE
        self._buffers: list[bytearray] = []
        self._pages = zeros("i", _END + _PAGE_WORDS * self._most_pages)
        self._lanes = [zeros("i", _LANE_WORDS) for _ in range(protocol.LANES)]
        self._numbers = [0] * protocol.LANES
        self._last_open = protocol.LANES - 1  # the lanes after it take nothing
        self._window = 0

    def grow(self, spare_bytes: int) -> None:
        """To its full size, or as far as the heap allows."""
        try:
            while len(self._buffers) < min(self._most_pages, spare_bytes // _PAGE_COST):
                self._buffers.append(bytearray(PAGE))
                _free(self._pages, len(self._buffers) - 1)
        except MemoryError:
            pass

    def release(self) -> None:
        """Give the memory back. No frame can be taken or kept afterwards."""
        self._buffers.clear()
        self._pages[_FREE_COUNT] = 0
        for lane in self._lanes:
            lane[_FRAMES] = lane[_SENT] = lane[_SENT_BYTES] = lane[_SHOWN] = 0

    def size(self) -> int:
        return PAGE * len(self._buffers)

    def push(self, kind: int, payload: bytearray, size: int) -> bool:
        """Keep a frame. Return False if there is no room for it."""
        at = self._start_record((kind >> 4 & 3) - 1, kind, size)  # `protocol.lane_of`, without the cost of a call
        if at >= 0:
            self._store(self._buffers[at >> _PAGE_BITS], at & PAGE - 1, payload, size)
        return at >= 0

    def _start_record(self, index: int, kind: int, size: int) -> int:
        # A lane that has overflowed waits for a quarter of the memory: a few long gaps do less harm than many short.
        if 4 * self._pages[_FREE_COUNT] >= len(self._buffers):
            self._last_open = protocol.LANES - 1
        if index > self._last_open:
            return -1
        at = _append(self._lanes[index], self._pages, self._buffers, kind, size)
        if at < 0 and self._free_page_for(index):
            at = _append(self._lanes[index], self._pages, self._buffers, kind, size)
        return at

    def _free_page_for(self, index: int) -> bool:
        victim = protocol.LANES - 1
        while not self._pages[_FREE_COUNT]:
            self._last_open = min(self._last_open, max(victim - 1, 0))
            if victim == index:
                return False
            self._give_up_page(self._lanes[victim])
            victim -= 1
        return True

    def _give_up_page(self, lane: "array[int]") -> None:
        """Drop a lane's newest page, unless some of it has been sent."""
        page = lane[_NEWEST_PAGE]
        left = lane[_FRAMES] - self._pages[_PAGE_WORDS * page + _RECORDS]
        if lane[_FRAMES] and left >= lane[_SHOWN]:
            lane[_FRAMES] = left
            lane[_NEWEST_PAGE] = self._pages[_PAGE_WORDS * page + _BEFORE]
            _free(self._pages, page)

    def take(self, job: "array[int]") -> "Any":
        """Describe the next frame to send, and return its page; or None, if there is none or the window is full."""
        events, features, raw = self._lanes
        if events[_SENT_BYTES] + features[_SENT_BYTES] + raw[_SENT_BYTES] >= self._window:
            return None
        lane = events if events[_SENT] < events[_FRAMES] else features if features[_SENT] < features[_FRAMES] else raw
        return _take(lane, self._pages, self._buffers, job) if lane[_SENT] < lane[_FRAMES] else None

    def acknowledge(self, wanted: "Sequence[int]", window: int, resend: int) -> None:
        """Only the host starts a resend, so a port that nobody reads gets one window and no more."""
        self._window = window
        _acknowledge(self._lanes[0], self._pages, self._buffers, wanted[0], resend)
        _acknowledge(self._lanes[1], self._pages, self._buffers, wanted[1], resend)
        _acknowledge(self._lanes[2], self._pages, self._buffers, wanted[2], resend)

    def next_numbers(self) -> "list[int]":
        """In a list that the next call overwrites."""
        for index in range(protocol.LANES):
            self._numbers[index] = self._lanes[index][_NUMBER] + self._lanes[index][_SENT] & 0xFFFF
        return self._numbers

    def frames(self) -> int:
        events, features, raw = self._lanes
        return events[_FRAMES] + features[_FRAMES] + raw[_FRAMES]

    def used_percent(self) -> int:
        return 100 - 100 * self._pages[_FREE_COUNT] // len(self._buffers) if self._buffers else 0
