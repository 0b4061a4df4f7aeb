"""Stands in for the I2C, UART and Timer of `machine`. They take the pins that the ports take, and no others.

Ref: MicroPython's machine_i2c.c, machine_uart.c and machine_timer.c, for rp2 and stm32.
"""

from skna_sim.onboard import costs, wiring, world
from skna_sim.onboard.parts import gps, wearer
from skna_sim.onboard.parts.clock_chip import ClockChip
from skna_sim.onboard.parts.lis3dh import Lis3dh

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_EIO, _ETIMEDOUT = 5, 110
# The app's own work around each, as counted on ARM MicroPython.
_TRANSFER_INSTRUCTIONS, _READ_INSTRUCTIONS, _BYTE_INSTRUCTIONS = 6_000, 12_000, 100

on_i2c: "dict[int, Any]" = {world.options.get("motion_address", 0x18): Lis3dh(), 0x68: ClockChip()}


def _is_wired(kind: str, bus: "int | str", pins: "dict[str, Any]") -> bool:
    """Raise ValueError if the port cannot give the bus those pins."""
    for role, pin in pins.items():
        if wiring.port != "rp2" or not _rp2_has(role, pin.name, bus):
            raise ValueError("bad %s pin" % role.upper())
    return bus == wiring.part_buses[kind] and all(pin.job == role for role, pin in pins.items())


def _rp2_has(role: str, pin: int, bus: "int | str") -> bool:
    if role in ("sda", "scl"):
        return pin & 1 == (role == "scl") and pin >> 1 & 1 == bus
    return pin & 3 == (role == "rx") and pin + 4 >> 3 & 1 == bus


class I2C:
    def __init__(self, bus: "int | str", freq: int = 400_000, timeout: int = 50_000, **pins: "Any") -> None:
        self._wired = _is_wired("i2c", bus, pins)
        self._rate_hz, self._timeout_ns = freq, 1000 * timeout

    def readfrom_mem_into(self, address: int, register: int, reply: bytearray) -> None:
        depth = world.unlock_heap()
        try:
            chip = self._address(address)
            self._clock_out(2)
            chip.read(register, reply)
            if wearer.suffers(chip.name + "-babbles"):
                reply[:] = bytes(wearer.random_byte() for _ in reply)
            self._clock_out(len(reply))
        finally:
            world.relock_heap(depth)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        reply = bytearray(count)
        self.readfrom_mem_into(address, register, reply)
        return bytes(reply)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        depth = world.unlock_heap()
        try:
            chip = self._address(address)
            self._clock_out(1 + len(data))
            chip.write(register, data)
        finally:
            world.relock_heap(depth)

    def _address(self, address: int) -> "Any":
        costs.spend(_TRANSFER_INSTRUCTIONS)
        if wearer.suffers("i2c-stuck"):
            world.spend(self._timeout_ns)
            raise OSError(_ETIMEDOUT)
        self._clock_out(1)
        chip = on_i2c.get(address) if self._wired else None
        if chip and wearer.suffers(chip.name + "-pulled"):
            chip.power_on()  # its supply is in the same plug
            chip = None
        if not chip:
            raise OSError(_EIO)
        if any(self._rate_hz > each.fastest_hz for each in on_i2c.values()):
            world.violate("the I2C bus is too fast for a chip on it")
        return chip

    def _clock_out(self, count: int) -> None:
        world.spend(9 * count * 1_000_000_000 // self._rate_hz)


class UART:
    def __init__(self, bus: "int | str", baudrate: int, rxbuf: int = 256, **pins: "Any") -> None:
        self._wired = _is_wired("uart", bus, pins)
        self._garbles = baudrate != gps.BAUD
        self._room, self._waiting, self._heard_at = rxbuf, b"", world.now

    def any(self) -> int:
        """What does not fit in the buffer is lost."""
        depth = world.unlock_heap()
        come = gps.sent_between(self._heard_at, world.now) if self._wired else b""
        come = bytes(wearer.random_byte() for _ in come) if self._garbles else come
        self._waiting, self._heard_at = (self._waiting + come)[: self._room], world.now
        world.relock_heap(depth)
        return len(self._waiting)

    def read(self, count: int) -> "bytes | None":
        if count > self.any():
            world.violate("the app waited for the UART")
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        costs.spend(_READ_INSTRUCTIONS + _BYTE_INSTRUCTIONS * len(taken))
        return taken or None

    def readinto(self, buffer: bytearray, count: int) -> "int | None":
        depth = world.unlock_heap()
        taken = self.read(count) or b""
        buffer[: len(taken)] = taken
        world.relock_heap(depth)
        return len(taken) or None

    def deinit(self) -> None:
        self._wired, self._waiting = False, b""


class Timer:
    """Its interrupt is late, masked and kept from the heap as a pin's is."""

    def __init__(self, freq: int, callback: "Callable[[Any], None]", hard: bool = False) -> None:
        if not hard:
            world.violate("a timer's interrupt is soft")
        self._period_ns = 1_000_000 // freq * 1000
        self._due_at = world.now
        wiring.handlers["timer"] = callback, self, wiring.RISING
        self._wait()

    def deinit(self) -> None:
        if self._is_on():
            del wiring.handlers["timer"]

    def _is_on(self) -> bool:
        return "timer" in wiring.handlers and wiring.handlers["timer"][1] is self

    def _wait(self) -> None:
        self._due_at += self._period_ns
        world.schedule(self._due_at, self._tick)

    def _tick(self) -> None:
        if self._is_on():
            self._wait()
            wiring.edge("timer", wiring.RISING)
