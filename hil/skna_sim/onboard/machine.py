"""Stands in for MicroPython's `machine`."""

from skna_sim.onboard import wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The bytecode around one transfer, and the rest of DRDY's handler, as counted on ARM MicroPython in QEMU.
_TRANSFER_INSTRUCTIONS, _HANDLER_INSTRUCTIONS = 6_500, 11_500
_WATCHDOG_CTRL = {"pico2_w": 0x400D8000, "pico_w": 0x40058000}
_BATTERY_PIN_MV = 1950
_ZEROS, _ONES = bytes(64), b"\xff" * 64


class Pin:
    IN, OUT = 0, 1
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = wiring.FALLING, wiring.RISING

    def __init__(self, name: "int | str", mode: int = -1, pull: int = -1, value: "int | None" = None) -> None:
        if (wiring.port == "rp2") != isinstance(name, int) or (isinstance(name, int) and not 0 <= name < 30):
            raise ValueError("invalid pin")
        self.job = job = wiring.job_of(name)
        index = ("cs", "cs2").index(job) if job in ("cs", "cs2") else len(wiring.chips)
        self._chip = wiring.chips[index] if index < len(wiring.chips) else None
        self._output = mode == Pin.OUT
        self._level = int(pull == Pin.PULL_UP)
        if value is not None:
            self(value)

    def __call__(self, level: "int | None" = None) -> "int | None":
        if level is None:
            if self.job == "button":
                return wiring.button_level
            return wiring.drdy_level() if self.job == "drdy" else self._level
        if self._output:
            self._level = level
            if self._chip:
                self._chip.set_select(not level)
            elif self.job == "start":
                for chip in wiring.chips:
                    chip.set_start(bool(level))
        return None

    def irq(self, handler: "Callable[[Pin], None] | None", trigger: int, hard: bool = False) -> None:
        if handler and not hard:
            world.violate("a pin interrupt is soft")
        if self.job:
            wiring.handlers.pop(self.job, None)
            if handler:
                wiring.handlers[self.job] = handler, self, trigger


class SPI:
    def __init__(self, bus: int, baudrate: int, polarity: int = 0, phase: int = 0, **pins: Pin) -> None:
        self._wired = bus == wiring.bus and all(pin.job == job for job, pin in pins.items())
        self.init(baudrate, polarity, phase)

    def init(self, baudrate: int, polarity: int = 0, phase: int = 0) -> None:
        self._byte_ns = 8_000_000_000 // baudrate
        self._usable = self._wired and (polarity, phase) == (0, 1) and baudrate <= 20_000_000

    def write_readinto(self, sent: bytes, reply: bytearray) -> None:
        if len(sent) != len(reply):
            raise ValueError("buffers must be the same length")
        if "drdy" in wiring.handlers and not world.in_interrupt:
            world.violate("the main loop used the bus while the interrupt could")
        first = world.in_interrupt and wiring.chips[0].selected
        world.spend((_TRANSFER_INSTRUCTIONS + first * _HANDLER_INSTRUCTIONS) * 1500 // wiring.clock_mhz)
        world.copy(reply, 0, _ZEROS, 0, len(reply))
        for chip in wiring.chips:
            if chip.selected and self._usable:
                chip.exchange(sent, reply, self._byte_ns)
        if wiring.miso_stuck_at is not None:
            world.copy(reply, 0, _ONES if wiring.miso_stuck_at else _ZEROS, 0, len(reply))
        world.spend(len(sent) * self._byte_ns)


class ADC:
    def __init__(self, pin: Pin) -> None:
        pass

    def read_u16(self) -> int:
        return _BATTERY_PIN_MV * 65535 // 3300


class RTC:
    """Only the REPL sets it, and that process ends before the app's begins."""

    def datetime(self, fields: "tuple[int, ...]") -> None:
        if len(fields) != 8:
            raise ValueError("requested length 8")


class WDT:
    running: "WDT | None" = None

    def __init__(self, timeout: int) -> None:
        if timeout > 8388 or wiring.port != "rp2":
            raise ValueError("the timeout is too long, or this port's watchdog could never be stopped")
        WDT.running = self
        self._timeout_ns = timeout * 1_000_000
        self.feed()
        self._check()

    def feed(self) -> None:
        self._fed_at = world.now

    def _check(self) -> None:
        if WDT.running is self:
            if world.now >= self._fed_at + self._timeout_ns:
                reset()
            world.schedule(self._fed_at + self._timeout_ns, self._check)


class _Registers:
    """Only the watchdog's control register is there."""

    def __getitem__(self, address: int) -> int:
        if address != _WATCHDOG_CTRL.get(world.options["board"]):
            world.violate("an unknown address was touched")
        return (WDT.running is not None) << 30

    def __setitem__(self, address: int, value: int) -> None:
        if self[address] and not value >> 30 & 1:
            WDT.running = None


mem32 = _Registers()


def disable_irq() -> "Any":
    if not world.in_interrupt:
        wiring.mask(True)


def enable_irq(_state: "Any") -> None:
    if not world.in_interrupt:
        wiring.mask(False)


def reset() -> None:
    raise world.Reset


def unique_id() -> bytes:
    return b"SIMULAT" + bytes([world.options.get("number", 1)])
