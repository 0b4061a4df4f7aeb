"""Make things go wrong on the board, at times counted from the first sample. `skna_sim.faults` lists them."""

import struct

from skna_sim.onboard import dma, messages, rp2, stm, storage, wiring, world
from skna_sim.onboard.parts import wearer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _ns(seconds: float) -> int:
    return round(seconds * 1e9)


def _strike(name: str, seconds: float) -> None:
    if name in ("mask", "stall"):
        wiring.mask(True)
        world.schedule(world.now + _ns(seconds), lambda: wiring.mask(False))
        if name == "stall":
            wiring.halt(1)
            world.schedule(world.now + _ns(seconds), lambda: wiring.halt(-1))
    elif name == "busy":
        world.stuck_until = world.now + _ns(seconds)
    elif name == "reboot":
        raise world.Reset(True)
    elif name == "crash":
        world.pending = RuntimeError("a simulated crash")
    elif name in ("miso-low", "miso-high"):
        wiring.miso_stuck_at = int(name == "miso-high")
    elif name == "no-drdy":
        wiring.drdy_cut = True
    elif name == "chip2-dead":
        wiring.chips[-1].dead = True
    elif name == "bad-dma":
        dma.corrupts = True
    elif name == "pio-taken":
        rp2.memory_taken = True
    elif name == "no-radio-firmware":
        stm.has_stack = False
    elif name == "card-full":
        storage.full = True
    elif name == "card-blank":
        storage.blank = True
    elif name == "card-pulled":
        storage.pulled = True
    elif name == "card-stall":
        storage.stall_ns = _ns(seconds)
    elif name == "trigger":
        wiring.edge("trigger", wiring.RISING)
    elif name == "button":
        for after_ms in (0, 1, 2, 3, 4, 400, 401, 402):  # it bounces as it is pressed, and as it is let go
            world.schedule(world.now + after_ms * 1_000_000, wiring.move_button)


def _begin_spell(name: str, start: int, seconds: "float | None") -> None:
    wearer.begin(name, start, world.NEVER if seconds is None else start + _ns(seconds))


def arm(faults: "list[list[Any]]", spells: "list[list[Any]]") -> None:
    """Each is a name, a time or None for power-up, and a duration. The spells are those of the wearer and the parts."""

    def on_first_start(own_origin: int) -> None:
        world.send(messages.NEED_ORIGIN, struct.pack("<q", own_origin))
        wearer.origin = origin = world.receive()[1]
        for name, at_s, seconds in spells:
            if at_s is not None:
                _begin_spell(name, origin + _ns(at_s), seconds)
        for name, at_s, seconds in faults:
            if at_s is not None:
                world.schedule(origin + _ns(at_s), lambda name=name, seconds=seconds: _strike(name, seconds))  # type: ignore[misc]

    wiring.on_first_start = on_first_start
    for name, at_s, seconds in faults:
        if at_s is None:
            _strike(name, seconds)
    for name, at_s, seconds in spells:
        if at_s is None:
            _begin_spell(name, 0, seconds)
