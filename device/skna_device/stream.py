"""Blocks from capture to a run's stages, with the gaps between them and a summary of each second."""

import struct

from skna_device.capture import sample_clock
from skna_device.capture.blocks import Capture
from skna_device.capture.ring import STATUS_AT
from skna_device.compat import const, micropython, ptr8
from skna_device.drivers.ads1299 import CHIP_BYTES, VALID
from skna_device.dsp.chain import BLOCKS_PER_S
from skna_device.gaps import Gaps
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH, Backlog
from skna_device.link.packing import pack_values
from skna_device.stages.base import Block

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings

# The sample count must stay a small integer in the interrupt. This is 12 days at 1 kHz, and 3 at 4 kHz.
_MAX_SAMPLES = const(0x3FF00000)
_WORD_BYTES = const(3)  # of the status, and of each code after it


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


class Stream:
    def __init__(self, board: "Board", converters: "Ads1299", profile: "Profile", settings: "Settings") -> None:
        from skna_device.stages import assembly  # only here, so that it is not kept

        self.capture = capture = Capture(board, profile.rate_hz)
        self.backlog = Backlog(board.backlog_bytes, board.kernels)
        self.stopwatch = sample_clock.Stopwatch(capture.clock)
        self.gaps = Gaps(self.backlog)
        self.samples = 0  # dealt with: sent, or reported lost
        chips = [(index * CHIP_BYTES, chip.channels) for index, chip in enumerate(converters.chips)]
        codes = [at + _WORD_BYTES * (1 + index) for at, count in chips for index in range(count)]
        self.block = Block(capture.frames, STATUS_AT, capture.block, capture.frame_bytes, chips, codes)
        self.stages = assembly.build(profile, settings, board.kernels, self.block, self.backlog)
        self._expected = -1  # the block after the last whole one
        self._second = -1  # the one that awaits its summary

    def poll(self) -> bool:
        """Deal with one finished block. Return whether there was one."""
        capture, block = self.capture, self.block
        number = capture.oldest()
        if number < 0:
            return False
        block.number, block.first = number, number * block.size
        if block.first > self.samples:
            self.gaps.add(self.samples, block.first - self.samples, capture.skipped_by)
        if 0 <= self._second < number // BLOCKS_PER_S:
            self._send_summary()
        self._second = number // BLOCKS_PER_S
        done = 0
        while done < block.size:
            done += self._take_stretch(block, done)
        capture.release()
        self.samples = block.first + block.size
        if number % BLOCKS_PER_S == BLOCKS_PER_S - 1:
            self._send_summary()
        return True

    def fault(self) -> "str | None":
        if self.samples >= _MAX_SAMPLES:
            return "The run has reached 2^30 samples, the most that the board counts. Start another."
        return self.capture.fault()

    def mark(self, ticks_us: int, source: int, text: bytes = b"") -> bool:
        sample, fraction = self.capture.position(ticks_us)
        if sample < 0:
            if source != protocol.FROM_HOST:
                return True  # an edge before the run: no time in the run would be true
            sample = fraction = 0
        payload = bytearray(struct.pack(protocol.MARKER_FORMAT, sample, fraction, source) + text)
        return self.backlog.push(protocol.MARKER, payload, len(payload))

    def _take_stretch(self, block: Block, skip: int) -> int:
        """The samples that are all there, or all lost for one cause. Return how many."""
        at = block.at + skip * block.stride
        count = _run_length(block.frames, at, block.size - skip, block.stride)
        if block.frames[at] & 0xF0 != VALID:
            self.gaps.add(block.first + skip, count, block.frames[at])
        elif count == block.size:
            self._take_whole(block)
        else:
            self._take_part(block, skip, count)
        return count

    def _take_whole(self, block: Block) -> None:
        block.fresh = block.number != self._expected
        self._expected = block.number + 1
        for stage in self.stages:
            stage.take(block)

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def _take_part(self, block: Block, skip: int, count: int) -> None:
        for stage in self.stages:
            stage.take_part(block, skip, count)

    def _send_summary(self) -> None:
        self.gaps.flush()  # a summary tells the host that it has every gap up to here
        end = self._begin_summary(self.block.size * BLOCKS_PER_S)
        for stage in self.stages:
            end = stage.summarise(SCRATCH, end)
        self.backlog.push(protocol.SUMMARY, SCRATCH, end)
        self._second = -1

    def _begin_summary(self, rate_hz: int) -> int:
        first = self._second * rate_hz
        struct.pack_into("<I", SCRATCH, 0, first)
        self.stopwatch.move_to(sample_clock.ready_us(self.capture.clock, first + rate_hz - 1))
        return pack_values(SCRATCH, protocol.SAMPLE_BYTES, self.stopwatch.words, 2)
