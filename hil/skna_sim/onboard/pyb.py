"""Stands in for the stm32 port's `pyb`."""

from skna_sim.onboard import storage, usb, world
from skna_sim.onboard.parts import buses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WATCHDOG_TIMER = 2

timers: "list[_Watchdog]" = []


class USB_VCP:
    RTS, CTS = 1, 2

    def __init__(self) -> None:
        self.readinto = usb.port.readinto
        self.write = usb.port.write

    def init(self, flow: int) -> None:
        usb.port.takes_what_fits = bool(flow & USB_VCP.CTS)


class SDCard:
    def info(self) -> "tuple[int, int, int] | None":
        return (1 << 29, 512, 1) if storage.in_slot else None


def Timer(number: int, freq: int, callback: "Callable[[Any], None]") -> "Any":
    return _Watchdog(freq, callback) if number == _WATCHDOG_TIMER else buses.Timer(freq, callback, hard=True)


class _Watchdog:
    """A timer that nothing masks."""

    def __init__(self, freq: int, callback: "Callable[[Any], None]") -> None:
        self._period_ns = 1_000_000_000 // freq
        self._callback = callback
        timers.append(self)
        world.schedule(world.now + self._period_ns, self._tick)

    def deinit(self) -> None:
        if self in timers:
            timers.remove(self)

    def _tick(self) -> None:
        if self in timers:
            world.schedule(world.now + self._period_ns, self._tick)
            self._callback(self)
