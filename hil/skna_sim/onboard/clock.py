"""Stands in for MicroPython's `time`."""

import time as _real

from skna_sim.onboard import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_head_start = int(world.options.get("uptime", 0) * 1e9)
# Like a board with no backup battery, its calendar starts in 2021 unless told otherwise.
_power_up_s = world.options.get("utc", 1_609_459_200)
_DAYS_BEFORE = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)
fields_of = _real.gmtime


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
    return fields_of(_power_up_s + world.now // 1_000_000_000)


def set_calendar(utc_s: int) -> None:
    global _power_up_s
    _power_up_s = utc_s - world.now // 1_000_000_000


def seconds_of(utc: "tuple[int, ...]") -> int:
    """Since 1970, for a time from the year to the second, before 2100. The port's `mktime` would take a time zone."""
    year, month, day, hour, minute, second = utc
    leap_days = (year - 1969) // 4 + (year % 4 == 0 and month > 2)
    days = 365 * (year - 1970) + leap_days + _DAYS_BEFORE[month - 1] + day - 1
    return ((days * 24 + hour) * 60 + minute) * 60 + second


def __getattr__(name: str) -> "Any":
    return getattr(_real, name)
