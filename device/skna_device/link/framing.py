"""Frames to and from the bytes of a link, in buffers that last. `codec` has the plain form, for the host."""

import binascii
from array import array

from skna_device.compat import const, micropython, ptr8, ptr32, zeros
from skna_device.dsp import kernels as k
from skna_device.link import protocol
from skna_device.link.protocol import END, ESCAPE, FLIP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.link.backlog import Backlog

CRC_TABLE = array("I", (binascii.crc32(bytes([byte ^ 0xFF])) ^ 0xFF000000 for byte in range(256)))
CRC_BYTES = const(4)
IDLE_MS = const(100)  # the longest that the main loop sleeps

_LEAST_BODY = const(7)  # a header and a CRC
_USUAL_BODY = const(64)  # holds all that a host sends while it collects
_FRAMES_AT_ONCE = const(8)  # then blocks and requests get their turn
_BLOCKED_MS = const(10)

# An inbox's state.
_READ = const(0)  # of the bytes that it was given
_COUNT = const(1)
_FILLED = const(2)  # of the body
_ROOM = const(3)
_ESCAPED = const(4)
_NO_MORE = const(-1)
_FULL = const(-2)

_received = bytearray(96)  # emptied at once, so all inboxes share it


@micropython.viper
def holds(buffer: ptr8, at: int, wanted: ptr8, count: int) -> bool:
    """Whether `buffer[at:]` starts with `wanted[:count]`. A slice would allocate."""
    for i in range(count):  # noqa: SIM110
        if buffer[at + i] != wanted[i]:
            return False
    return True


@micropython.viper
def _unframe(body: ptr8, state: ptr32, data: ptr8, table: ptr32) -> int:
    """Go on until a whole frame is in `body`, and return the size of its payload; or _NO_MORE, or _FULL."""
    while state[_READ] < state[_COUNT]:
        byte = data[state[_READ]]
        filled = state[_FILLED]
        if byte != int(END) and filled == state[_ROOM]:
            return _FULL
        state[_READ] += 1
        if byte == int(END):
            crc = -1
            for at in range(filled):
                crc = table[(crc ^ body[at]) & 0xFF] ^ ((crc >> 8) & 0xFFFFFF)
            whole = filled >= _LEAST_BODY and state[_ESCAPED] == 0
            state[_FILLED] = 0
            state[_ESCAPED] = 0
            # Run on over its own right value, a CRC-32 always comes to this.
            if whole and crc & 0xFFFF == 0x20E3 and (crc >> 16) & 0xFFFF == 0xDEBB:
                return filled - _LEAST_BODY
        elif byte == int(ESCAPE) and state[_ESCAPED] == 0:
            state[_ESCAPED] = int(FLIP)
        else:
            body[filled] = byte ^ state[_ESCAPED]
            state[_FILLED] = filled + 1
            state[_ESCAPED] = 0
    return _NO_MORE


class Inbox:
    """After `next_frame`, `body` has the frame's kind, number, payload and CRC."""

    def __init__(self) -> None:
        self._state = zeros("i", _ESCAPED + 1)
        self._usual = bytearray(_USUAL_BODY)
        self.reset()

    def reset(self) -> None:
        self._state[_FILLED] = self._state[_ESCAPED] = 0
        self._use(self._usual)

    def fill(self, port: "Any") -> int:
        """Read from the port, and return how much. Take all its frames before another inbox is filled."""
        self._state[_READ] = 0
        self._state[_COUNT] = count = port.read_into(_received)
        return count

    def next_frame(self) -> int:
        """The size of its payload, or -1 if there is none."""
        if not self._state[_FILLED] and self.body is not self._usual:
            self._use(self._usual)
        while True:
            size = _unframe(self.body, self._state, _received, CRC_TABLE)
            if size != _FULL:
                return size
            self._grow()

    def _grow(self) -> None:
        """What is longer than any frame, or than the heap has room for, is dropped."""
        size = min(3 * len(self.body), protocol.MAX_PAYLOAD + _LEAST_BODY)
        try:
            if size == len(self.body):
                raise MemoryError
            larger = bytearray(size)
        except MemoryError:
            self.reset()
            return
        larger[: len(self.body)] = self.body
        self._use(larger)

    def _use(self, body: bytearray) -> None:
        self.body = body
        self._state[_ROOM] = len(body)


class Outbox:
    """Framed bytes that wait for the port: one frame of the backlog at most, and any replies that fit behind it."""

    def __init__(self, kernels: "k.Kernels") -> None:
        self._frame = k.find(kernels, "frame", "wire")
        self._job = zeros("i", k.FRAME_WORDS)
        self._wire = bytearray()  # made when first needed: most boards use only one of their links
        self.reset()

    def reset(self) -> None:
        self._at = self._end = 0

    def prepare(self) -> bool:
        """Return whether it has its buffer. A run that another link collects may have left no room for one."""
        try:
            self._wire = self._wire or bytearray(protocol.wire_bytes(protocol.MAX_DATA))
        except MemoryError:
            return False
        return True

    def add(self, kind: int, number: int, payload: bytearray, size: int) -> None:
        """Without room it is dropped, and the host asks again."""
        if self._end + protocol.wire_bytes(size) <= len(self._wire):
            self._job[k.FRAME_KIND] = kind
            self._job[k.FRAME_NUMBER] = number
            self._job[k.FRAME_START] = 0
            self._job[k.FRAME_SIZE] = size
            self._add(payload)

    def drain(self, port: "Any", backlog: "Backlog | None") -> int:
        """Write what waits, and then the backlog's frames. Return in how many ms to try again."""
        left = _FRAMES_AT_ONCE
        while left:
            left -= 1
            if not self._end:
                page = None if backlog is None else backlog.take(self._job)
                if page is None:
                    return IDLE_MS
                self._add(page)
            while self._at < self._end:
                if not self._write(port):
                    return _BLOCKED_MS
            self._at = self._end = 0
        return 0

    def _write(self, port: "Any") -> int:
        count = port.write(self._wire, self._at, self._end - self._at)
        self._at += count
        return count

    def _add(self, source: bytearray) -> None:
        self._job[k.FRAME_AT] = self._end
        self._end = self._frame(self._wire, source, self._job, CRC_TABLE)
