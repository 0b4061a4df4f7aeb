"""Each second's features in a few numbers: what is left of them when memory or the link runs short."""

from skna_device.compat import const, micropython, ptr8, ptr32, zeros
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

NO_VALUE = const(-1)
_VALUES = const(6)

# A channel's state: its rows of iSKNA, and then these.
_TVSKNA_SUM = const(50)
_FLAGS = const(51)
_WORDS = const(52)
_DEVIATION_BITS = const(12)  # 50 squares of this size fit a word


@micropython.viper
def _add(state: ptr32, row: int, sums: ptr32, flags: ptr8, channels: int) -> int:
    count = int(ROWS_PER_BLOCK)
    source = 0
    for channel in range(channels):
        at = channel * _WORDS
        total = state[at + _TVSKNA_SUM]
        for to in range(at + row, at + row + count):
            state[to] = sums[source]
            total += sums[source + count]
            source += 1
        source += count
        state[at + _TVSKNA_SUM] = total
        state[at + _FLAGS] |= flags[channel]
    return 0


@micropython.viper
def _describe(out: ptr32, to: int, state: ptr32, at: int, count: int) -> int:
    """The mean, standard deviation and maximum of iSKNA, and the mean of TVSKNA."""
    total = 0
    low = state[at]
    high = low
    for i in range(at, at + count):
        value = state[i]
        total += value
        if value < low:
            low = value
        if value > high:
            high = value
    mean = (total + (count >> 1)) // count
    shift = 0
    while (high - low) >> (shift + _DEVIATION_BITS):
        shift += 1
    half = (1 << shift) >> 1
    squares = 0
    for i in range(at, at + count):
        value = (state[i] - mean + half) >> shift
        squares += value * value
    # Four more bits of the root; the variance is at most a quarter of the range squared, so there is room.
    squares = ((squares // count) << 8) + ((squares % count) << 8) // count
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= squares:
            root += bit
        bit >>= 1
    out[to] = mean
    out[to + 1] = ((root << shift) + 8) >> 4
    out[to + 2] = high
    out[to + 3] = (state[at + _TVSKNA_SUM] + (count >> 1)) // count
    return 0


class Summary:
    """After `end_second`, `flags` has all that any block of a channel had, and `values` six numbers for each."""

    def __init__(self, channels: int) -> None:
        self.flags = bytearray(channels)
        self.values = zeros("i", _VALUES * channels)
        self._state = zeros("i", _WORDS * channels)
        self._blocks = 0

    def add(self, sums: "array[int]", flags: bytearray) -> None:
        """Take the chain's sums of a block."""
        _add(self._state, self._blocks * ROWS_PER_BLOCK, sums, flags, len(flags))
        self._blocks += 1

    def end_second(self, mobility: "array[int]", incomplete: int) -> None:
        """A second that lacks a block gets the flag `incomplete`, and no mobility."""
        for channel in range(len(self.flags)):
            self._end_channel(channel)
            if self._blocks == BLOCKS_PER_S:
                self.values[_VALUES * channel + 4] = mobility[2 * channel]
                self.values[_VALUES * channel + 5] = mobility[2 * channel + 1]
            else:
                self.flags[channel] |= incomplete
        self._blocks = 0

    def _end_channel(self, channel: int) -> None:
        at = _WORDS * channel
        for to in range(_VALUES * channel, _VALUES * (channel + 1)):
            self.values[to] = NO_VALUE
        if self._blocks:
            _describe(self.values, _VALUES * channel, self._state, at, self._blocks * ROWS_PER_BLOCK)
        self.flags[channel] = self._state[at + _FLAGS]
        self._state[at + _FLAGS] = self._state[at + _TVSKNA_SUM] = 0
