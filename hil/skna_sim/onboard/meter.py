"""Count the instructions and the allocations of each part of the app. QEMU's plugin does the counting."""

import gc
import struct
import sys

import micropython

from skna_sim.onboard import bluetooth, boundary, machine, native, world
from skna_sim.onboard.parts import buses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each part, and the methods of the app that are charged to it, with whatever they call that is in no other part.
_PARTS: "tuple[tuple[str, tuple[tuple[str, str, str], ...]], ...]" = (
    ("stand-ins", ()),
    ("loop", ()),
    ("interrupts", ()),
    ("blocks", (("stream", "Stream", "poll"),)),
    ("chain", (("dsp.chain", "Chain", "process"),)),
    ("beats and gating", (("stages.beats", "Beats", "take"), ("stages.gating", "Gating", "take summarise"))),
    (
        "packing",
        (
            ("stages.features", "Features", "take summarise"),
            ("stages.raw", "Raw", "take"),
            ("stages.eeg", "Eeg", "take"),
        ),
    ),
    ("backlog", (("link.backlog", "Backlog", "push take acknowledge"),)),
    ("sending", (("link.endpoint", "Link", "send"),)),
    ("receiving", (("link.endpoint", "Link", "receive"),)),
    ("status", (("link.endpoint", "Link", "serve"),)),
)
_LOOP, _INTERRUPTS = 1, 2
_TRIALS = 50

_page = native.map_file(world.options["counter"], 8 + 8 * len(_PARTS))
_allocated = [0] * len(_PARTS)
_calls = [[0] * len(_PARTS) for _ in _PARTS]  # from each account to each
_total = 0
# What a crossing adds to the caller's account, for a stand-in and for a part; and to the part's own.
_stand_in_toll = _caller_toll = _part_toll = 0


def start() -> None:
    boundary.pages[0] = _page
    boundary.on_crossing = _on_crossing
    _measure_tolls()
    for account, (_, methods) in enumerate(_PARTS):
        for module, owner, names in methods:
            __import__("skna_device." + module)
            boundary.fence(account, getattr(sys.modules["skna_device." + module], owner), names)
    pin_irq, ble_irq, timer = machine.Pin.irq, bluetooth.stack.irq, buses.Timer

    def charged_pin_irq(pin: machine.Pin, handler: "Any", trigger: int, hard: bool = False) -> None:
        pin_irq(pin, handler and boundary.charged_to(_INTERRUPTS, handler), trigger, hard)

    def charged_timer(freq: int, callback: "Any", hard: bool = False) -> "Any":
        return timer(freq, boundary.charged_to(_INTERRUPTS, callback), hard)

    machine.Timer = buses.Timer = charged_timer  # type: ignore[misc, assignment]
    machine.Pin.irq = charged_pin_irq  # type: ignore[method-assign, assignment]
    bluetooth.stack.irq = lambda handler: ble_irq(boundary.charged_to(_LOOP, handler))  # type: ignore[method-assign]
    _page[0] = _LOOP


def read() -> "dict[str, Any]":
    """The totals since power-up, without the meter's own share. Call it from a stand-in."""
    instructions, allocated = {}, {}
    for account in range(1, len(_PARTS)):
        name, calls = _PARTS[account][0], _calls[account]
        tolls = calls[boundary.OUTSIDE] * _stand_in_toll + sum(calls[1:]) * _caller_toll
        tolls += sum(each[account] for each in _calls) * _part_toll
        instructions[name] = _count(account) - tolls
        allocated[name] = _allocated[account]
    before = _count(boundary.OUTSIDE)
    gc.collect()
    return {
        "time_s": world.now / 1e9,
        "instructions": instructions,
        "allocated": allocated,
        "interrupts": _calls[boundary.OUTSIDE][_INTERRUPTS],
        "collection": _count(boundary.OUTSIDE) - before,
    }


def _count(account: int) -> int:
    return struct.unpack_from("<Q", _page, 8 + 8 * account)[0]


def _on_crossing(left: int, entered: int, is_call: bool) -> None:
    global _total
    total = micropython.mem_total()
    # An interrupt's heap is locked, but the total counts its tries too.
    if left != boundary.OUTSIDE and left != _INTERRUPTS:
        _allocated[left] += total - _total & 0xFFFFFFF
    if is_call:
        _calls[left][entered] += 1
    _total = total


def _measure_tolls() -> None:
    """A stand-in is left costing as much as a call of a built-in function, and a part as much as with no fence."""
    global _stand_in_toll, _caller_toll, _part_toll

    def nothing(_first: int, _second: int) -> None:
        pass

    def cost(function: "Any") -> "tuple[int, int]":
        before = _count(_LOOP), _count(_INTERRUPTS)
        _page[0] = _LOOP
        for _ in range(_TRIALS):
            function(1, int)
        _page[0] = boundary.OUTSIDE
        return (_count(_LOOP) - before[0]) // _TRIALS, (_count(_INTERRUPTS) - before[1]) // _TRIALS

    built_in, bare = cost(isinstance)[0], cost(nothing)[0]
    _stand_in_toll = cost(boundary.charged_to(boundary.OUTSIDE, nothing))[0] - built_in
    caller, part = cost(boundary.charged_to(_INTERRUPTS, nothing))
    _caller_toll, _part_toll = caller - built_in, part - (bare - built_in)
