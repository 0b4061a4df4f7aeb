"""The fixed-point signal chain: ADS1299 frames in; iSKNA, TVSKNA and their mobility out.

Each block of 100 ms takes three kernel calls per channel, and one more with notches.
Nothing is allocated after construction.
"""

from skna_device.compat import const, micropython, ptr8, ptr32, zeros
from skna_device.dsp import kernels as k

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from skna_coeffs import Profile

MAX_CHANNELS = const(16)
BLOCKS_PER_S = const(10)
ROWS_PER_BLOCK = const(5)

SETTLING = const(1)
CLIPPED = const(2)

_MOBILITY_BLOCKS = k.MOBILITY_SECONDS * BLOCKS_PER_S
# What the chain counts for each channel.
_CLIPPED_BLOCKS = const(0)  # still to be flagged
_CLEAN_BLOCKS = const(1)  # unflagged ones in a row, up to one mobility window
_COUNT_WORDS = const(2)


def _bank(block: int, factor: int, *filters: "list[int]") -> "array[int]":
    taps = len(filters[0]) + 1
    bank = zeros("h", k.BANK_HEADER + len(filters) * (taps + max(block, k.NARROW_BLOCK)) + taps + block)
    bank[k.BANK_TAPS] = taps
    bank[k.BANK_BLOCK] = block
    bank[k.BANK_HOP] = block // ROWS_PER_BLOCK
    bank[k.BANK_FILTERS] = len(filters)
    bank[k.BANK_FACTOR] = factor
    for number, response in enumerate(filters):
        for i, tap in enumerate(response):
            bank[k.BANK_HEADER + (number + 1) * taps - 1 - i] = tap
    return bank


def _forget_seconds(state: "array[int]") -> None:
    """A gap may hide the end of a second. Sums over more than their 5 s would then give a negative variance."""
    for at in range(k.ENV_SECONDS, k.ENV_WINDOW):
        state[at] = state[k.ENV_SUM] if (at - k.ENV_SECONDS) % k.SECOND_WORDS == k.SECOND_START else 0


@micropython.viper
def _flag(flags: ptr8, counts: ptr32, channels: int, memory_blocks: int, settling: int) -> int:
    """`flags` come in as whether each channel has just clipped."""
    for channel in range(channels):
        at = _COUNT_WORDS * channel
        if flags[channel]:
            counts[at + _CLIPPED_BLOCKS] = memory_blocks + 1
        flags[channel] = SETTLING if settling else 0
        if counts[at + _CLIPPED_BLOCKS]:
            counts[at + _CLIPPED_BLOCKS] -= 1
            flags[channel] |= CLIPPED
        if flags[channel]:
            counts[at + _CLEAN_BLOCKS] = 0
        elif counts[at + _CLEAN_BLOCKS] < int(_MOBILITY_BLOCKS):
            counts[at + _CLEAN_BLOCKS] += 1
    return 0


@micropython.viper
def _filter(clipped: ptr8, channels: object, shared: object, frames: object, start: int) -> int:
    """Every channel in one call, since a call of bytecode costs as much as filtering several samples."""
    prefilter, envelope, x, iskna_bank, tvskna_bank, sums = shared  # type: ignore[misc]
    index = 0
    for channel in channels:  # type: ignore[attr-defined]
        clipped[index] = (
            int(prefilter(channel.pre, frames, start + int(channel.position), x))  # type: ignore[has-type]
            | int(envelope(iskna_bank, x, channel.iskna, sums))  # type: ignore[has-type]
            | int(envelope(tvskna_bank, x, channel.tvskna, sums))  # type: ignore[has-type]
        )
        index += 1  # `enumerate` would allocate
    return 0


class _Channel:
    def __init__(
        self, profile: "Profile", index: int, position: int, gain: int, frame_bytes: int, notch_words: int
    ) -> None:
        if gain < 1 or gain == 3 or 24 % gain:
            raise ValueError("The ADS1299 has no gain %d. Use 1, 2, 4, 6, 8, 12 or 24." % gain)
        if not 1 <= position <= frame_bytes - 3:
            raise ValueError("Byte %d starts no code in a frame of %d bytes." % (position, frame_bytes))
        block = profile.rate_hz // BLOCKS_PER_S
        keep = len(profile.iskna_taps) + 1
        self.position = position
        self.pre = pre = zeros("i", k.PRE_SAMPLES + keep + block + notch_words)
        pre[k.PRE_BLOCK] = block
        pre[k.PRE_KEEP] = keep
        pre[k.PRE_STRIDE] = frame_bytes
        pre[k.PRE_SCALE] = 24 // gain
        pre[k.PRE_HUM_TAP] = profile.hum_tap
        envelope_words = k.ENV_WINDOW + (block // 2 if block > k.NARROW_BLOCK else block)
        self.iskna = zeros("i", envelope_words)
        self.iskna[k.ENV_OUT] = 2 * index * ROWS_PER_BLOCK
        self.tvskna = zeros("i", envelope_words)
        self.tvskna[k.ENV_OUT] = (2 * index + 1) * ROWS_PER_BLOCK


class Chain:
    """The chain for 1 to 16 channels, whose codes start at `positions` in frames of `frame_bytes`.

    After each `process`:

    - `sums[(2 * channel + feature) * ROWS_PER_BLOCK + row]` is the unrounded 100 ms sum of feature 0 (iSKNA)
      or 1 (TVSKNA);
    - `flags[channel]` holds SETTLING and CLIPPED for these rows;
    - `mobility[2 * channel + feature]` is that of the 5 s up to the last row. It is NO_MOBILITY unless the
      block ends a second and none of those 5 s was flagged.
    """

    def __init__(
        self,
        profile: "Profile",
        kernels: "k.Kernels",
        gains: "Sequence[int]",
        positions: "Sequence[int]",
        frame_bytes: int,
    ) -> None:
        count = len(gains)
        if not 1 <= count <= MAX_CHANNELS or len(positions) != count:
            raise ValueError("The chain takes 1 to 16 channels, each with a gain and a position.")
        self.block = block = profile.rate_hz // BLOCKS_PER_S
        self.sums = zeros("i", 2 * count * ROWS_PER_BLOCK)
        self.mobility = zeros("i", 2 * count)
        self.flags = bytearray(count)
        self._mobility = kernels.mobility
        x = zeros("h", len(profile.iskna_taps) + 1 + block)
        iskna_bank = _bank(block, profile.iskna_factor, profile.iskna_taps)
        tvskna_bank = _bank(block, profile.tvskna_factor, profile.tvskna_i_taps, profile.tvskna_q_taps)
        self._counts = zeros("i", _COUNT_WORDS * count)
        self._block_bytes = block * frame_bytes
        self._mobility_samples = k.MOBILITY_SECONDS * profile.rate_hz
        # A sample stays in the filters and the running sum for this many blocks after its own.
        self._memory_blocks = (2 * profile.delay_samples + 2 * block) // block
        prefilter, notch_words = kernels.prefilter, 0
        if profile.notches:
            from skna_device.dsp.notches import Notches

            notches = Notches(profile, kernels)
            prefilter, notch_words = notches.prefilter, notches.words
            self._memory_blocks += notches.ringing_blocks
        self._shared = prefilter, kernels.envelope, x, iskna_bank, tvskna_bank, self.sums
        self._channels = [_Channel(profile, i, positions[i], gains[i], frame_bytes, notch_words) for i in range(count)]
        self.restart(0)

    def restart(self, phase: int) -> None:
        """Forget the past, as after a gap. The next block is number `phase`, 0 to 9, of its second."""
        self._phase = phase
        self._settling_blocks = self._memory_blocks
        self._forget_mobility()
        for index in range(len(self._channels)):
            channel = self._channels[index]
            channel.pre[k.PRE_FRESH] = 1
            self._counts[_COUNT_WORDS * index + _CLIPPED_BLOCKS] = 0
            _forget_seconds(channel.iskna)
            _forget_seconds(channel.tvskna)

    def process(self, frames: bytearray, start: int) -> bool:
        """Take one block of frames from byte `start`. Return whether it ends a second."""
        if start < 0 or start + self._block_bytes > len(frames):
            raise ValueError("The buffer holds less than a block of frames.")
        _filter(self.flags, self._channels, self._shared, frames, start)
        _flag(self.flags, self._counts, len(self.flags), self._memory_blocks, self._settling_blocks)
        if self._settling_blocks:
            self._settling_blocks -= 1
        if self._phase == 0:
            self._forget_mobility()
        self._phase = (self._phase + 1) % BLOCKS_PER_S
        if self._phase == 0:
            for index in range(len(self.flags)):
                self._end_second(index)
        return self._phase == 0

    def _end_second(self, index: int) -> None:
        iskna = self._mobility(self._channels[index].iskna, self._mobility_samples)
        tvskna = self._mobility(self._channels[index].tvskna, self._mobility_samples)
        if self._counts[_COUNT_WORDS * index + _CLEAN_BLOCKS] == _MOBILITY_BLOCKS:
            self.mobility[2 * index] = iskna
            self.mobility[2 * index + 1] = tvskna

    def _forget_mobility(self) -> None:
        for at in range(len(self.mobility)):
            self.mobility[at] = k.NO_MOBILITY
