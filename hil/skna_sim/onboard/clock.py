"""Stands in for MicroPython's `time`."""

import time as _real

from skna_sim.onboard import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_head_start = int(world.options.get("uptime", 0) * 1e9)


def timer_us() -> int:
    """The rp2's own register."""
    return (world.now + _head_start) // 1000 & 0xFFFFFFFF


def ticks_us() -> int:
    return (world.now + _head_start) // 1000 & _MASK


def ticks_ms() -> int:
    return (world.now + _head_start) // 1_000_000 & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _HALF & _MASK) - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF <= delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return ticks + delta & _MASK


def sleep_us(duration: int) -> None:
    world.spend(duration * 1000)


def sleep_ms(duration: int) -> None:
    world.wait(duration * 1_000_000)


def gmtime() -> "Any":
    """Like a board with no backup battery, it starts in 2021 unless told otherwise."""
    return _real.gmtime(world.options.get("utc", 1_609_459_200) + world.now // 1_000_000_000)


def __getattr__(name: str) -> "Any":
    return getattr(_real, name)
