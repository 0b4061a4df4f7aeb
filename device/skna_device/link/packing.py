"""Write numbers into payloads. `docs/protocol.md` gives the layouts."""

import struct
from array import array

from skna_device.compat import const, micropython, ptr8, ptr32
from skna_device.dsp import kernels as k
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from skna_device.link.backlog import Backlog

_MOST_CODES = const(255)  # their count is a byte


@micropython.viper
def pack_values(out: ptr8, at: int, values: ptr32, count: int) -> int:
    """The low 24 bits of each, least byte first. Return where they end."""
    for index in range(count):
        value = values[index]
        out[at] = value & 0xFF
        out[at + 1] = (value >> 8) & 0xFF
        out[at + 2] = (value >> 16) & 0xFF
        at += 3
    return at


@micropython.viper
def pack_flagged(out: ptr8, at: int, flags: ptr8, channels: int, values: ptr32, each: int) -> int:
    """For each channel its flags, and `each` values of 24 bits. Return where they end."""
    for channel in range(channels):
        out[at] = flags[channel]
        at += 1
        for index in range(channel * each, (channel + 1) * each):
            value = values[index]
            out[at] = value & 0xFF
            out[at + 1] = (value >> 8) & 0xFF
            out[at + 2] = (value >> 16) & 0xFF
            at += 3
    return at


class CodePacker:
    """Makes frames of some channels' codes. Call `begin` and then `send` for each stretch of samples."""

    def __init__(
        self, kernels: "k.Kernels", backlog: "Backlog", kind: int, positions: "Sequence[int]", stride: int
    ) -> None:
        room = (protocol.MAX_DATA - k.PACK_HEADER_BYTES) // len(positions)
        self._most = min((room - 1) // 3, _MOST_CODES)  # samples that fit a frame at full width
        self._first = self._count = 0
        self._pack = k.find(kernels, "pack", "wire")
        self._backlog = backlog
        self._kind = kind
        self._layout = array("i", [0, stride, len(positions)] + list(positions))

    def begin(self, first: int, count: int) -> None:
        self._first = first
        self._count = count

    def send(self, frames: bytearray, at: int) -> None:
        while self._count:
            self._layout[k.PACK_COUNT] = count = self._count if self._count < self._most else self._most
            struct.pack_into("<IB", SCRATCH, 0, self._first, count)
            self._first += count
            self._count -= count
            self._push(frames, at)
            at += count * self._layout[k.PACK_STRIDE]

    def _push(self, frames: bytearray, at: int) -> None:
        size = self._pack(SCRATCH, frames, at, self._layout)
        self._backlog.push(self._kind, SCRATCH, size)
