"""Each second's features in a few numbers: what is left of them when memory or the link runs short."""

from array import array

from skna_device.compat import const, micropython, ptr32
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK
from skna_device.dsp.kernels import NO_MOBILITY
from skna_device.link import protocol
from skna_device.link.packing import pack_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.dsp.chain import Chain

_ROWS = const(50)
_TVSKNA_SUM = const(50)  # follows a channel's rows of iSKNA
_DEVIATION_BITS = const(12)  # 50 squares of this size fit a word


@micropython.viper
def _add(state: ptr32, row: int, sums: ptr32, first: int, count: int) -> int:
    total = state[_TVSKNA_SUM] if row else 0
    for i in range(count):
        state[row + i] = sums[first + i]
        total += sums[first + count + i]
    state[_TVSKNA_SUM] = total
    return 0


@micropython.viper
def _describe(out: ptr32, state: ptr32, count: int) -> int:
    """The mean, standard deviation and maximum of iSKNA, and the mean of TVSKNA."""
    total = 0
    low = state[0]
    high = low
    for i in range(count):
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
    for i in range(count):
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
    out[0] = mean
    out[1] = ((root << shift) + 8) >> 4
    out[2] = high
    out[3] = (state[_TVSKNA_SUM] + (count >> 1)) // count
    return 0


class Summary:
    def __init__(self, channels: int) -> None:
        self._states = [array("i", range(_ROWS + 1)) for _ in range(channels)]
        self._flags = bytearray(channels)
        self._values = array("i", range(protocol.SUMMARY_VALUES))
        self._blocks = 0

    def add(self, chain: "Chain", channel: int, flags: int) -> None:
        """Take a block of one channel, counted from 0. Give every channel's, in order."""
        row = self._blocks * ROWS_PER_BLOCK
        _add(self._states[channel], row, chain.sums, 2 * ROWS_PER_BLOCK * channel, ROWS_PER_BLOCK)
        self._flags[channel] |= flags
        if channel == len(self._states) - 1:
            self._blocks += 1

    def pack(self, out: bytearray, at: int, chain: "Chain") -> int:
        """End the second. Return where its bytes end."""
        values, whole = self._values, self._blocks == BLOCKS_PER_S
        for channel in range(len(self._states)):
            for i in range(len(values)):
                values[i] = NO_MOBILITY
            if self._blocks:
                _describe(values, self._states[channel], self._blocks * ROWS_PER_BLOCK)
            if whole:
                values[4] = chain.mobility[2 * channel]
                values[5] = chain.mobility[2 * channel + 1]
            out[at] = self._flags[channel] | (0 if whole else protocol.INCOMPLETE)
            at = pack_values(out, at + 1, values, 0, len(values))
            self._flags[channel] = 0
        self._blocks = 0
        return at
