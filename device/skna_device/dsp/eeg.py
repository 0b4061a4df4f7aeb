"""Bring channels down to 250 Hz. Three running sums after the converter's own are its sinc³ filter at that rate."""

from array import array

from skna_device.compat import const, micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

CODES_PER_BLOCK = const(25)
_TAPS = {4: bytes((1, 3, 6, 10, 12, 12, 10, 6, 3, 1)), 2: bytes((1, 3, 3, 1))}  # by the factor; they sum to its cube

# A channel's state. Its last codes are kept with their sign bit flipped, which makes them all positive.
_FACTOR = const(0)
_POSITION = const(1)
_STRIDE = const(2)
_OUT_POSITION = const(3)
_OUT_STRIDE = const(4)
_OUT_COUNT = const(5)
_PAST = const(6)


@micropython.viper
def _decimate(out: ptr8, state: ptr32, taps: ptr8, frames: ptr8, at: int, fresh: int) -> int:
    factor = state[_FACTOR]
    end = _PAST + 3 * factor - 2
    new = end - factor
    shift = 6 if factor == 4 else 3
    at += state[_POSITION]
    to = state[_OUT_POSITION]
    for _ in range(state[_OUT_COUNT]):
        for i in range(_PAST, new):
            state[i] = state[i + factor]
        for i in range(new, end):
            state[i] = ((frames[at] ^ 0x80) << 16) | (frames[at + 1] << 8) | frames[at + 2]
            at += state[_STRIDE]
        if fresh:
            fresh = 0
            for i in range(_PAST, new):
                state[i] = state[new]
        total = 1 << (shift - 1)
        for i in range(_PAST, end):
            total += taps[i - _PAST] * state[i]
        total >>= shift
        out[to] = (total >> 16) ^ 0x80
        out[to + 1] = (total >> 8) & 0xFF
        out[to + 2] = total & 0xFF
        to += state[_OUT_STRIDE]
    return 0


def decimators(factor: int, positions: "Sequence[int]", stride: int) -> "list[Decimator]":
    """To be run in turn. The sums of a factor of 16 would wrap, but the filter is that of two factors of 4."""
    if factor in _TAPS:
        return [Decimator(factor, positions, stride, CODES_PER_BLOCK)]
    between = 3 * len(positions)
    return [Decimator(4, positions, stride, 4 * CODES_PER_BLOCK)] + decimators(4, range(0, between, 3), between)


class Decimator:
    def __init__(self, factor: int, positions: "Sequence[int]", stride: int, count: int) -> None:
        self._taps = _TAPS[factor]
        out_stride = 3 * len(positions)
        self._out = bytearray(count * out_stride)
        self._states = [
            array("i", [factor, position, stride, 3 * index, out_stride, count] + [0] * len(self._taps))
            for index, position in enumerate(positions)
        ]

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def process(self, frames: bytearray, at: int, fresh: bool) -> bytearray:
        """A block's frames at the low rate. They hold only the channels' codes, as the converter would send them."""
        for state in self._states:
            _decimate(self._out, state, self._taps, frames, at, fresh)
        return self._out
