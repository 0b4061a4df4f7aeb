"""Try each source against plain SPI, and choose one. No real board has run the DMA, so none trusts it untried."""

import gc

from skna_device.capture.ring import STATUS_AT, Ring
from skna_device.compat import const, time
from skna_device.drivers import registers
from skna_device.drivers.ads1299 import CHIP_BYTES
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board
    from skna_device.capture.ring import Source
    from skna_device.drivers.ads1299 import Ads1299

_PERIOD_US = const(4000)  # at the chip's slowest rate, which leaves time to read a frame twice
_RECORDS = const(6)
_SETTLE_MS = const(16)
_TWO_LAPS_MS = const(50)
_ATTEMPTS = const(3)
_TOO_SLOW = "It could not be stopped in time to compare a frame."
_DIFFERENT = "Its frames differ from those read by plain SPI."


def choose_source(board: "Board", converters: "Ads1299") -> None:
    """Set the board's `source` and `dma_fault`.

    Only a comparison of frames settles it. If they came late or not at all, it is tried again before a run.
    """
    if board.dma and not board.config_fault:
        try:
            registers.configure_for_tests(converters)
            board.dma_fault = fault_of(board.dma, board, converters)
            board.dma_tried = board.dma_fault in (None, _DIFFERENT)
        except Refusal as refusal:
            board.dma_fault = str(refusal)
    board.source = board.dma if board.dma and not board.dma_fault else board.interrupt


def require_source(board: "Board", converters: "Ads1299") -> None:
    """Before a run."""
    if not board.dma_tried:
        choose_source(board, converters)
    if board.wanted_capture == "dma" and board.source is not board.dma:
        reason = board.dma_fault or "Only the Picos have it."
        raise Refusal('skna.json asks for capture by DMA. %s Set "capture" to "auto" to use interrupts.' % reason)


def fault_of(source: "Source", board: "Board", converters: "Ads1299") -> "str | None":
    """The converters must be configured for tests."""
    fault = None
    for _ in range(_ATTEMPTS):
        gc.collect()  # so that none falls between the two reads
        converters.start()
        try:
            fault = _attempt(source, board, converters)
        finally:
            converters.stop()
        if fault != _TOO_SLOW:
            break
    return fault


def _attempt(source: "Source", board: "Board", converters: "Ads1299") -> "str | None":
    ring = Ring(board.ring, len(converters.chips), _RECORDS)
    for run_ms in (_SETTLE_MS, _TWO_LAPS_MS):  # twice, since each run starts from where another was stopped
        source.start(ring)
        try:
            time.sleep_ms(run_ms)
            came = _wait_for_record(source)
        finally:
            source.stop()
    frames = [chip.read_frame()[: 3 + 3 * chip.channels] for chip in converters.chips]
    now_us = time.ticks_us()
    if not came:
        return "It gives no frames, or stops."

    ring.next = source.position()  # this record may be half written, so it is left out
    ages_us = [time.ticks_diff(now_us, ring.stamp(-back)) for back in range(1, _RECORDS)]
    steps_us = [ages_us[n] - ages_us[n - 1] for n in range(1, len(ages_us))]
    if ages_us[0] < 0 or not all(_PERIOD_US // 2 < step_us < 3 * _PERIOD_US // 2 for step_us in steps_us):
        return "The times of its frames are wrong."
    if ages_us[0] > 7 * _PERIOD_US // 8:
        return _TOO_SLOW
    newest = STATUS_AT + 4 * ring.record_words * ((ring.next - 1) % _RECORDS)
    for index, frame in enumerate(frames):
        at = newest + index * CHIP_BYTES
        if ring.memory[at : at + len(frame)] != frame:
            return _DIFFERENT
    return None


def _wait_for_record(source: "Source") -> bool:
    position = source.position()
    for _ in range(2 * _PERIOD_US // 100):
        time.sleep_us(100)
        if source.position() != position:
            return True
    return False
