"""Whether the board has time for a run.

Its stages, backlog and framing are timed on made-up blocks. Capture and the loop cannot be rehearsed, so they are
reckoned from their counts on ARM MicroPython, which `skna bench --app` gives.
"""

from skna_device.compat import const, time
from skna_device.drivers.ads1299 import VALID
from skna_device.dsp.chain import BLOCKS_PER_S, MAX_CHANNELS
from skna_device.link import protocol
from skna_device.link.backlog import PAGE, SCRATCH, Backlog
from skna_device.link.framing import Outbox
from skna_device.refusal import Refusal
from skna_device.stages import assembly
from skna_device.stages.base import Block

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.settings import Settings

_MOST_PERCENT = const(70)  # the rest is for the USB and radio stacks, and for catching up
_CYCLES = const(2)  # for an instruction, as from flash
_LOOP_INSTRUCTIONS = const(2_800_000)  # a second, with pings, acknowledgements and status
# For each sample.
_PLACING_INSTRUCTIONS = const(600)
_HANDLER_INSTRUCTIONS = const(2700)  # and chip
_READ_US = const(60)  # and chip, on the bus
_MOST_INTERRUPT_HZ = const(1000)  # an interrupt may be 300 µs late, which is more than a period at 4 kHz

_FRAME_BYTES = const(6)
_ANY_WINDOW = const(0xFFFF)


def admit(board: "Board", profile: "Profile", settings: "Settings", sensors_percent: int) -> int:
    """Return the share of the board's time that the run will take, in per cent."""
    if not _can_capture(board, profile.rate_hz):
        raise Refusal(
            "At %d Hz interrupts would lose samples, so it takes capture by DMA. %s This board can record at 1000 or "
            "500 Hz." % (profile.rate_hz, _why_no_dma(board))
        )
    percent = _fixed_percent(board, profile.rate_hz) + (_block_us(board, profile, settings) + 500) // 1000
    percent += sensors_percent
    if percent > _MOST_PERCENT:
        most = benchmark(board, profile)["max_channels"]
        fault = "This run would take %d %% of the board's time, and may take %d %%." % (percent, _MOST_PERCENT)
        if settings.features and not most:
            raise Refusal("%s It has no time for features at this rate. Ask for raw samples, or a lower rate." % fault)
        if len(settings.features) > most:
            raise Refusal("%s It can compute features for %d channels at this rate. Ask for fewer." % (fault, most))
        raise Refusal("%s Ask for fewer channels or streams, or for a lower rate." % fault)
    return percent


def benchmark(board: "Board", profile: "Profile") -> "dict[str, int]":
    from skna_device.settings import Settings

    block_us = _block_us(board, profile, Settings({}))
    spare_us = 1000 * max(_MOST_PERCENT - _fixed_percent(board, profile.rate_hz), 0)
    most = min(spare_us // max(block_us, 1), MAX_CHANNELS) if _can_capture(board, profile.rate_hz) else 0
    return {"block_us": block_us, "max_channels": most}


def _can_capture(board: "Board", rate_hz: int) -> bool:
    return board.source is not board.interrupt or rate_hz <= _MOST_INTERRUPT_HZ


def _why_no_dma(board: "Board") -> str:
    if board.wanted_capture == "interrupt":
        return "skna.json asks for interrupts."
    return board.dma_fault or "Only the Picos have that."


def _fixed_percent(board: "Board", rate_hz: int) -> int:
    reads = rate_hz * len(board.selects) if board.source is board.interrupt else 0
    instructions = _LOOP_INSTRUCTIONS + rate_hz * _PLACING_INSTRUCTIONS + reads * _HANDLER_INSTRUCTIONS
    return (instructions * _CYCLES // board.CLOCK_MHZ + reads * _READ_US + 5000) // 10_000


def _block_us(board: "Board", profile: "Profile", settings: "Settings") -> int:
    """The mean of a second's last two blocks, so that the summary is more than paid for."""
    block = _made_up_block(profile.rate_hz // BLOCKS_PER_S, len(board.selects))
    backlog, outbox = Backlog(_rehearsal_bytes(block, settings), board.kernels), Outbox(board.kernels)
    if not outbox.prepare():  # before the stages break up the heap
        raise MemoryError
    run = assembly.build(profile, settings, board.kernels, block, backlog)
    backlog.grow(board.backlog_bytes)
    began_us = time.ticks_us()
    for number in (BLOCKS_PER_S - 2, BLOCKS_PER_S - 1):
        block.number, block.first = number, number * block.size
        for stage in run:
            stage.take(block)
        block.fresh = False
        backlog.acknowledge(backlog.next_numbers(), _ANY_WINDOW, 0)
        while outbox.drain(_Nowhere, backlog) == 0:
            pass
    for stage in run:
        stage.summarise(SCRATCH, 0)
    took_us = time.ticks_diff(time.ticks_us(), began_us)
    backlog.release()  # a stale pointer on the stack may keep what held them
    run.clear()
    return took_us // 2


def _rehearsal_bytes(block: Block, settings: "Settings") -> int:
    """Room for one block's frames: a page for each lane, and more than its raw samples take."""
    return protocol.LANES * PAGE + 4 * block.size * len(settings.raw)


def _made_up_block(size: int, chips: int) -> Block:
    """All channels lie in the same place, so the frames are small."""
    frames, noise = bytearray(size * _FRAME_BYTES), 1
    for at in range(0, len(frames), _FRAME_BYTES):
        noise = (noise * 75 + 74) % 65537
        frames[at], frames[at + 4], frames[at + 5] = VALID, noise >> 10 & 0x3F, noise & 0xFF
    return Block(frames, 0, size, _FRAME_BYTES, [(0, 8)] * chips, [3] * MAX_CHANNELS)


class _Nowhere:
    @staticmethod
    def write(_buffer: bytearray, _start: int, count: int) -> int:
        return count
