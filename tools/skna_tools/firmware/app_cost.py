"""What the whole app costs while a host collects, counted on 32-bit ARM MicroPython."""

from dataclasses import dataclass
from typing import Any

import skna
from skna.core import SknaError
from skna_sim.board import SimulatedBoard
from skna_sim.device import link_to
from skna_sim.parts import SENSORS
from skna_tools.firmware import qemu

INSTRUCTIONS_PER_S = 100e6  # of a Pico 2 W: 150 MHz, at an assumed 1.5 cycles each
_SETTLE_S, _COUNT_S = 4, 10


@dataclass(frozen=True)
class AppCost:
    """For each second of signal."""

    instructions_by_part: dict[str, float]
    allocated_bytes_by_part: dict[str, float]
    interrupts: float

    @property
    def instructions(self) -> float:
        return sum(self.instructions_by_part.values())

    @property
    def allocated_bytes(self) -> float:
        return sum(self.allocated_bytes_by_part.values())

    @property
    def load_percent(self) -> float:
        """An estimate, for a Pico 2 W."""
        return 100 * self.instructions / INSTRUCTIONS_PER_S


def cases(rate_hz: int) -> dict[str, dict[str, Any]]:
    """Each one's arguments for `skna.record`."""
    many = 8 if rate_hz > 1000 else 16
    return {
        "1": {"channels": 1, "beats": 1},
        f"{many}": {"channels": many, "beats": 1},
        f"{many}+raw": {"channels": many, "beats": 1, "raw": True},
    }


def measure(board: str = "pico2_w", device: str = "sim", seconds: float = _COUNT_S, **recording: Any) -> AppCost:
    """Of a recording by this host, once it has settled."""
    chips = 1 + (recording.get("channels", 1) > 8)
    sensors = SENSORS if any(recording.get(name) for name in SENSORS) else ()
    simulated = SimulatedBoard(board, chips, arm=qemu.arm(), count=True, sensors=sensors)
    with skna.record(None, link_to(simulated, device), **recording) as recorder:  # type: ignore[arg-type]
        recorder.wait(_SETTLE_S)
        before = simulated.inspect()["meter"]
        recorder.wait(seconds)
        after = simulated.inspect()["meter"]
    (status,) = recorder.boards
    if status.samples_lost or status.restarts or not status.free_heap_bytes:
        raise SknaError(f"The counted run did not go well, so its count is void: {status}.")

    elapsed_s = after["time_s"] - before["time_s"]
    instructions, allocated = (
        {part: (total - before[key][part]) / elapsed_s for part, total in after[key].items()}
        for key in ("instructions", "allocated")
    )
    # Garbage this scarce starts no collection within the count, so each byte is charged its share of one.
    instructions["collector"] = after["collection"] * sum(allocated.values()) / status.free_heap_bytes
    return AppCost(instructions, allocated, (after["interrupts"] - before["interrupts"]) / elapsed_s)
