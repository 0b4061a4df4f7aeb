"""One run: captured blocks become frames in the backlog. A block without a fault allocates nothing."""

import struct

from skna_device.capture import sample_clock
from skna_device.capture.blocks import FIRST_AT, Capture
from skna_device.compat import const, micropython, ptr8
from skna_device.drivers.ads1299 import CHIP_BYTES, VALID
from skna_device.dsp.chain import BLOCKS_PER_S, CLIPPED, ROWS_PER_BLOCK, Chain
from skna_device.dsp.summary import Summary
from skna_device.gaps import Gaps
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH, Backlog
from skna_device.link.packing import pack_codes, pack_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings

# The sample count must stay a small integer in the interrupt. This is 12 days at 1 kHz.
_MAX_SAMPLES = const(0x3FF00000)


@micropython.viper
def _run_length(ring: ptr8, at: int, most: int, stride: int) -> int:
    """How many slots from `at` hold frames; or, if the first holds none, lack one for the same cause."""
    mask = 0xF0 if ring[at] >= 0x10 else 0xFF
    first = ring[at] & mask
    count = 0
    while count < most and ring[at] & mask == first:
        count += 1
        at += stride
    return count


@micropython.viper
def _lead_off_bits(ring: ptr8, at: int, count: int, stride: int) -> int:
    """LOFF_STATP in the high byte and LOFF_STATN in the low, of one chip over some frames (SBAS499C §9.4.4.2)."""
    bits = 0
    for _ in range(count):
        bits |= (ring[at] << 12) | (ring[at + 1] << 4) | (ring[at + 2] >> 4)
        at += stride
    return bits & 0xFFFF


class Stream:
    def __init__(self, board: "Board", converters: "Ads1299", profile: "Profile", settings: "Settings") -> None:
        self.capture = Capture(board, profile.rate_hz)
        self.backlog = Backlog(board.backlog_memory)
        self.stopwatch = sample_clock.Stopwatch(self.capture.clock)
        self.gaps = Gaps(self.backlog)
        self.samples = 0  # dealt with: sent, or reported lost
        self.interval_ms = 0  # between the newest two beats, until the radio takes it
        self._settings = settings
        self._places = [converters.locate(channel + 1) for channel in range(len(settings.gains))]
        self._starts = starts = [chip * CHIP_BYTES + 3 + 3 * index for chip, index in self._places]
        self._raw_starts = [starts[channel - 1] for channel in settings.raw]
        self._chain = None
        if settings.features:
            gains = [settings.gains[channel - 1] for channel in settings.features]
            positions = [starts[channel - 1] for channel in settings.features]
            self._chain = Chain(profile, board.kernels, gains, positions, self.capture.frame_bytes)
        self._chained = 0  # the block that the chain expects next
        self._summary = Summary(len(settings.features))
        self._second = -1  # the one that awaits its summary
        self._lead_off = [0] * len(converters.chips)
        self._clipped = 0  # a bit for each feature channel, since `take_clipped`

    def poll(self) -> bool:
        """Deal with one finished block. Return whether there was one."""
        capture = self.capture
        number = capture.oldest()
        if number < 0:
            return False
        ring, at = capture.frames, FIRST_AT  # MicroPython would build a tuple for four at once
        block, stride = capture.block, capture.frame_bytes
        first = number * block
        if first > self.samples:
            self.gaps.add(self.samples, first - self.samples, capture.skipped_by)
        if 0 <= self._second < number // BLOCKS_PER_S:
            self._send_summary()
        self._second = number // BLOCKS_PER_S
        done = 0
        while done < block:
            start = at + done * stride
            count = _run_length(ring, start, block - done, stride)
            if ring[start] & 0xF0 != VALID:
                self.gaps.add(first + done, count, ring[start])
            else:
                for chip in range(len(self._lead_off)):
                    self._lead_off[chip] = _lead_off_bits(ring, start + chip * CHIP_BYTES, count, stride)
                if self._raw_starts:
                    self._send_raw(first + done, start, count)
                if count == block:
                    self._send_block(number, at)
            done += count
        capture.release()
        self.samples = first + block
        if number % BLOCKS_PER_S == BLOCKS_PER_S - 1:
            self._send_summary()
        return True

    def fault(self) -> "str | None":
        if self.samples >= _MAX_SAMPLES:
            return "The run has reached 2^30 samples, the most that the board counts. Start another."
        return self.capture.fault()

    def mark(self, ticks_us: int, source: int, text: bytes = b"") -> bool:
        sample, fraction = sample_clock.position(self.capture.clock, ticks_us)
        if sample < 0:
            if source != protocol.FROM_HOST:
                return True  # an edge before the run: no time in the run would be true
            sample = fraction = 0
        payload = bytearray(struct.pack(protocol.MARKER_FORMAT, sample, fraction, source) + text)
        return self.backlog.push(protocol.MARKER, payload, len(payload))

    def electrodes_off(self, channel: int) -> int:
        """For a channel counted from 1: 2 if its positive electrode is off, plus 1 if its negative one is."""
        if not self._settings.lead_off:
            return 0  # the chip's bits then mean nothing
        chip, index = self._places[channel - 1]
        negative = self._lead_off[0] if self._settings.srb1 else self._lead_off[chip] >> index
        return (self._lead_off[chip] >> 7 + index & 2) | (negative & 1)

    def take_clipped(self) -> "list[int]":
        clipped, self._clipped = self._clipped, 0
        return [channel for index, channel in enumerate(self._settings.features) if clipped >> index & 1]

    def _send_raw(self, sample: int, at: int, count: int) -> None:
        payload, ring, stride = SCRATCH, self.capture.frames, self.capture.frame_bytes
        most = ((protocol.MAX_DATA - protocol.SAMPLE_BYTES - 1) // len(self._raw_starts) - 1) // 3  # at full width
        while count:
            some = min(count, most)
            struct.pack_into("<IB", payload, 0, sample, some)
            to = protocol.SAMPLE_BYTES + 1
            for start in self._raw_starts:
                to = pack_codes(payload, to, ring, at + start, stride, some)
            self.backlog.push(protocol.RAW, payload, to)
            sample += some
            at += some * stride
            count -= some

    def _send_block(self, number: int, at: int) -> None:
        """One that has all its samples."""
        chain = self._chain
        if not chain:
            return
        if number != self._chained:
            chain.restart(number % BLOCKS_PER_S)
        self._chained = number + 1
        chain.process(self.capture.frames, at)
        payload, channels = SCRATCH, self._settings.features
        struct.pack_into("<I", payload, 0, number * chain.block)
        to = protocol.SAMPLE_BYTES
        for index in range(len(channels)):
            flags = chain.flags[index] | (protocol.LEAD_OFF if self.electrodes_off(channels[index]) else 0)
            if flags & CLIPPED:
                self._clipped |= 1 << index
            self._summary.add(chain, index, flags)
            payload[to] = flags
            to = pack_values(payload, to + 1, chain.sums, 2 * ROWS_PER_BLOCK * index, 2 * ROWS_PER_BLOCK)
        self.backlog.push(protocol.FEATURES, payload, to)

    def _send_summary(self) -> None:
        self.gaps.flush()  # a summary tells the host that it has every gap up to here
        payload, rate_hz = SCRATCH, self.capture.block * BLOCKS_PER_S
        first = self._second * rate_hz
        struct.pack_into("<I", payload, 0, first)
        self.stopwatch.move_to(sample_clock.ready_us(self.capture.clock, first + rate_hz - 1))
        to = pack_values(payload, protocol.SAMPLE_BYTES, self.stopwatch.words, 0, 2)
        self.backlog.push(protocol.SUMMARY, payload, self._pack_summary(to))
        self._second = -1

    def _pack_summary(self, to: int) -> int:
        return self._summary.pack(SCRATCH, to, self._chain) if self._chain else to
