"""Each second's mean iSKNA and TVSKNA over the rows that no QRS complex touches."""

from skna_device.compat import const, micropython, ptr8, ptr32, zeros
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK, SETTLING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from skna_coeffs import Profile
    from skna_device.dsp.chain import Chain

NO_MEAN = const(-1)
_DELAY = const(5)  # blocks, by when every beat near a row has been reported
_CLEAR_MS = const(120)  # half a row's window, and 70 ms around the beat
_SILENT_S = const(3)

# The timing, in samples. A beat is kept with twice _SILENT added, so that 0 is one too long ago to count.
_HOP = const(0)
_CLEAR = const(1)
_SILENT = const(2)
_BEATS = const(3)
_BEAT_COUNT = const(6)
# A channel's totals: the rows that were counted, and their sums of iSKNA and TVSKNA.
_TOTAL_WORDS = const(3)


@micropython.viper
def _clear_rows(timing: ptr32, centre: int) -> int:
    """A bit for each row of a block that is clear. Only after a beat is it known where the complexes are."""
    clear = timing[_CLEAR]
    rows = 0
    for row in range(int(ROWS_PER_BLOCK)):
        known = 0
        for at in range(_BEATS, _BEATS + _BEAT_COUNT):
            since = centre - timing[at]
            if since < clear and since + clear > 0:
                known = 0
                break
            if since > 0 and since < timing[_SILENT]:
                known = 1
        rows |= known << row
        centre += timing[_HOP]
    return rows


@micropython.viper
def _count_and_replace(totals: ptr32, past: ptr32, rows: int, sums: ptr32, flags: ptr8, channels: int) -> int:
    """`past` has each channel's flags and sums of an earlier block. Count its `rows`, and keep the new in its place."""
    count = int(ROWS_PER_BLOCK)
    at = 0
    source = 0
    for channel in range(channels):
        total = _TOTAL_WORDS * channel
        counted = 0 if past[at] else rows
        past[at] = flags[channel]
        for _ in range(count):
            at += 1
            if counted & 1:
                totals[total] += 1
                totals[total + 1] += past[at]
                totals[total + 2] += past[at + count]
            counted >>= 1
            past[at] = sums[source]
            past[at + count] = sums[source + count]
            source += 1
        at += count + 1
        source += count
    return 0


@micropython.viper
def _take_means(means: ptr32, totals: ptr32, channels: int) -> int:
    for channel in range(channels):
        at = _TOTAL_WORDS * channel
        count = totals[at]
        totals[at] = 0
        for feature in range(2):
            at += 1
            means[2 * channel + feature] = (totals[at] + (count >> 1)) // count if count else NO_MEAN
            totals[at] = 0
    return 0


class QrsGate:
    def __init__(self, profile: "Profile", chain: "Chain") -> None:
        self._block = block = profile.rate_hz // BLOCKS_PER_S
        self._sums, self._flags, self._channels = chain.sums, chain.flags, len(chain.flags)
        self._timing = timing = zeros("i", _BEATS + _BEAT_COUNT)
        timing[_HOP] = block // ROWS_PER_BLOCK
        timing[_CLEAR] = _CLEAR_MS * profile.rate_hz // 1000
        timing[_SILENT] = _SILENT_S * profile.rate_hz
        self._offset = 2 * timing[_SILENT]
        # Of the first row of the block that is counted, from the start of the newest.
        self._centre = self._offset - _DELAY * block + timing[_HOP] - (block + 1) // 2 - profile.delay_samples
        self._newest = 0
        self._past = [zeros("i", (1 + 2 * ROWS_PER_BLOCK) * self._channels) for _ in range(_DELAY)]
        self._totals = zeros("i", _TOTAL_WORDS * self._channels)
        self._means = zeros("i", 2 * self._channels)
        self.restart()

    def restart(self) -> None:
        """As after a gap."""
        for at in range(_BEATS, _BEATS + _BEAT_COUNT):
            self._timing[at] = 0
        for at in range(_DELAY * self._channels):
            self._past[at % _DELAY][at // _DELAY * (1 + 2 * ROWS_PER_BLOCK)] = SETTLING

    def note(self, beat: int) -> None:
        self._newest = (self._newest + 1) % _BEAT_COUNT
        self._timing[_BEATS + self._newest] = beat + self._offset

    def add(self, number: int) -> None:
        """The chain has just taken this block. Count the one from half a second ago."""
        rows = _clear_rows(self._timing, number * self._block + self._centre)
        _count_and_replace(self._totals, self._past[number % _DELAY], rows, self._sums, self._flags, self._channels)

    def end_second(self) -> "array[int]":
        """Each channel's two means, or NO_MEAN."""
        _take_means(self._means, self._totals, self._channels)
        return self._means
