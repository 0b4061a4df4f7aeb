"""Testing an idle board. It takes heap only while it runs."""

from skna_device.capture import trial
from skna_device.compat import const, time
from skna_device.drivers import registers
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299

_SETTLE_MS = const(30)
_UV_PER_CODE = 4.5e6 / 2**23  # at gain 1, if the reference is right


def examine(board: "Board", converters: "Ads1299") -> "dict[str, Any]":
    """The converters, and each way to capture their frames. It also chooses between those again."""
    fault = board.config_fault
    try:
        if not fault:
            registers.configure_for_tests(converters)
    except Refusal as refusal:
        fault = str(refusal)
    if fault:
        return {"chips": [], "fault": fault}
    chips = _measure_chips(converters)
    sources = {"interrupt": trial.fault_of(board.interrupt, board, converters)}
    trial.choose_source(board, converters)
    if board.dma or board.dma_fault:
        sources["dma"] = board.dma_fault
    return {"chips": chips, "fault": None, "capture": board.source.name, "capture_faults": sources}


def _measure_chips(converters: "Ads1299") -> "list[dict[str, int]]":
    converters.start()
    time.sleep_ms(_SETTLE_MS)
    frames = [chip.read_frame() for chip in converters.chips]
    converters.stop()
    return [
        {
            "id": chip.id,
            "channels": chip.channels,
            "dvdd_mv": round(4 * _input_uv(frame, registers.DVDD_INPUT) / 1000),
            "sensor_uv": round(_input_uv(frame, registers.TEMPERATURE_INPUT)),
        }
        for chip, frame in zip(converters.chips, frames)
    ]


def _input_uv(frame: bytearray, index: int) -> float:
    code = int.from_bytes(frame[3 + 3 * index : 6 + 3 * index], "big")
    return ((code ^ 0x800000) - 0x800000) * _UV_PER_CODE
