"""Frames that wait for the host's acknowledgement. Adding and sending them allocates nothing.

The memory is in pages, which three lanes share. When it runs out, a lane takes the newest pages of the lanes after
it: raw samples go first, then features. The host sees what is missing from the frames' sample numbers.
"""

from array import array

from skna_device.compat import const, micropython, ptr8
from skna_device.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

PAGE = const(1024)  # holds the largest frame; no frame spans two
_RECORD_HEADER = const(3)  # the payload's size in two bytes, and the kind
# For a frame on its way in or out. Nothing stays in it from one call of the main loop to the next.
SCRATCH = bytearray(protocol.HEADER_BYTES + protocol.MAX_DATA)


@micropython.viper
def copy(to: ptr8, to_at: int, source: ptr8, source_at: int, count: int) -> int:
    for i in range(count):
        to[to_at + i] = source[source_at + i]
    return to_at + count


class _Lane:
    """A queue of numbered frames."""

    def __init__(self, memory: bytearray, free: "_FreePages") -> None:
        self._memory = memory
        self._free = free
        self._pages = bytearray(free.count)  # a ring, from `_first`
        self._filled = array("H", range(free.count))  # bytes in each place of that ring,
        self._counts = array("H", range(free.count))  # and frames
        self._first = self._page_count = 0
        self._oldest_at = 0  # in the first page
        self._number = 0  # of the oldest frame
        self._next_page = self._next_at = 0  # the next frame to send, in pages after the first
        self._sent_frames = 0
        self._shown_frames = 0  # those that the host may have, whose numbers can never be given to others
        self.frames = 0
        self.sent = 0  # bytes sent and not yet acknowledged

    def fits(self, size: int) -> bool:
        return self._page_count > 0 and self._filled[self._place(self._page_count - 1)] + _RECORD_HEADER + size <= PAGE

    def grow(self) -> None:
        place = self._place(self._page_count)
        self._pages[place] = self._free.take()
        self._filled[place] = self._counts[place] = 0
        self._page_count += 1

    def give_up_page(self) -> bool:
        """Drop the newest page, unless some of it has been sent."""
        place = self._place(self._page_count - 1)
        if not self._page_count or self.frames - self._counts[place] < self._shown_frames:
            return False
        self.frames -= self._counts[place]
        self._page_count -= 1
        self._free.give(self._pages[place])
        if not self._page_count:
            self._oldest_at = self._next_at = 0
        return True

    def push(self, kind: int, payload: bytearray, size: int) -> None:
        memory, place = self._memory, self._place(self._page_count - 1)
        at = self._pages[place] * PAGE + self._filled[place]
        memory[at] = size & 0xFF
        memory[at + 1] = size >> 8
        memory[at + 2] = kind
        copy(memory, at + _RECORD_HEADER, payload, 0, size)
        self._filled[place] += _RECORD_HEADER + size
        self._counts[place] += 1
        self.frames += 1

    def take(self, body: bytearray) -> int:
        """Write the header and payload of the next unsent frame to `body`, and return their size; or 0."""
        if self._sent_frames == self.frames:
            return 0
        if self._next_at == self._filled[self._place(self._next_page)]:
            self._next_page += 1
            self._next_at = 0
        memory, number = self._memory, self.next_number()
        at = self._pages[self._place(self._next_page)] * PAGE + self._next_at
        size = memory[at] | memory[at + 1] << 8
        body[0] = memory[at + 2]
        body[1] = number & 0xFF
        body[2] = number >> 8
        self._next_at += _RECORD_HEADER + size
        self.sent += _RECORD_HEADER + size
        self._sent_frames += 1
        self._shown_frames = max(self._shown_frames, self._sent_frames)
        return copy(body, protocol.HEADER_BYTES, memory, at + _RECORD_HEADER, size)

    def next_number(self) -> int:
        return self._number + self._sent_frames & 0xFFFF

    def acknowledge(self, wanted: int) -> None:
        """Drop the frames before number `wanted`. A number that was never sent is ignored."""
        count = (wanted - self._number) & 0xFFFF
        if count > self._shown_frames:
            return
        for _ in range(count):
            first = self._first
            at = self._pages[first] * PAGE + self._oldest_at
            record = _RECORD_HEADER + (self._memory[at] | self._memory[at + 1] << 8)
            self._oldest_at += record
            self.sent -= record
            self._counts[first] -= 1
            if not self._counts[first]:
                self._free.give(self._pages[first])
                self._first = self._place(1)
                self._page_count -= 1
                self._next_page -= 1
                self._oldest_at = 0
        self._number = wanted
        self.frames -= count
        self._shown_frames -= count
        self._sent_frames -= count
        if self._sent_frames <= 0:
            self.rewind()

    def rewind(self) -> None:
        self.sent = self._sent_frames = self._next_page = 0
        self._next_at = self._oldest_at

    def _place(self, pages_after_first: int) -> int:
        return (self._first + pages_after_first) % len(self._pages)


class _FreePages:
    def __init__(self, count: int) -> None:
        self._stack = bytearray(range(count))
        self.count = count

    def take(self) -> int:
        self.count -= 1
        return self._stack[self.count]

    def give(self, page: int) -> None:
        self._stack[self.count] = page
        self.count += 1


class Backlog:
    """The lanes of one run, in up to 256 pages of `memory`."""

    def __init__(self, memory: bytearray) -> None:
        self._pages = len(memory) // PAGE
        self._free = _FreePages(self._pages)
        self._lanes = [_Lane(memory, self._free) for _ in range(protocol.LANES)]
        self._last_open = protocol.LANES - 1  # the lanes after it take nothing
        self._window = 0

    def push(self, kind: int, payload: bytearray, size: int) -> bool:
        """Keep a frame. Return False if there is no room for it."""
        index = protocol.lane_of(kind)
        # A lane that has overflowed waits for a quarter of the memory: a few long gaps do less harm than many short.
        if 4 * self._free.count >= self._pages:
            self._last_open = protocol.LANES - 1
        if index > self._last_open:
            return False
        lane = self._lanes[index]
        if not lane.fits(size):
            victim = protocol.LANES - 1
            while not self._free.count:
                self._last_open = min(self._last_open, max(victim - 1, 0))
                if victim == index:
                    return False
                self._lanes[victim].give_up_page()
                victim -= 1
            lane.grow()
        lane.push(kind, payload, size)
        return True

    def take(self, body: bytearray) -> int:
        """The next frame to send, from the first lane that has one; 0 if there is none or the window is full."""
        events, features, raw = self._lanes
        if events.sent + features.sent + raw.sent >= self._window:
            return 0
        return events.take(body) or features.take(body) or raw.take(body)

    def acknowledge(self, wanted: "Sequence[int]", window: int, resend: int) -> None:
        """Only the host starts a resend, so a port that nobody reads gets one window and no more."""
        self._window = window
        for index in range(protocol.LANES):
            self._lanes[index].acknowledge(wanted[index])
            if resend:
                self._lanes[index].rewind()

    def next_numbers(self) -> "list[int]":
        return [lane.next_number() for lane in self._lanes]

    def frames(self) -> int:
        return sum(lane.frames for lane in self._lanes)

    def used_percent(self) -> int:
        return 100 - 100 * self._free.count // self._pages
