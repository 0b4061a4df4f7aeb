"""Stands in for MicroPython's `machine`."""

from skna_sim.onboard import clock, wiring, world
from skna_sim.onboard.parts import buses, wearer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The code around one transfer, and the rest of DRDY's handler, as counted on ARM MicroPython in QEMU.
_TRANSFER_INSTRUCTIONS, _HANDLER_INSTRUCTIONS = 1_350, 1_100
_BELT_INSTRUCTIONS = 5_300  # of the interrupt that reads it
_WATCHDOG_CTRL = {"pico2_w": 0x400D8000, "pico_w": 0x40058000}
_BATTERY_PIN_MV = 1950

I2C, UART, Timer = buses.I2C, buses.UART, buses.Timer


class Pin:
    IN, OUT = 0, 1
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = wiring.FALLING, wiring.RISING

    def __init__(self, name: "int | str", mode: int = -1, pull: int = -1, value: "int | None" = None) -> None:
        if (wiring.port == "rp2") != isinstance(name, int) or (isinstance(name, int) and not 0 <= name < 30):
            raise ValueError("invalid pin")
        self.name = name
        self.job = job = wiring.job_of(name)
        index = ("cs", "cs2").index(job) if job in ("cs", "cs2") else len(wiring.chips)
        self._chip = wiring.chips[index] if index < len(wiring.chips) else None
        self._output, self._level = False, 0
        if mode != -1:
            self.init(mode, pull, value)

    def init(self, mode: int, pull: int = -1, value: "int | None" = None) -> None:
        wiring.pio_pins.discard(self.job)
        self._output = mode == Pin.OUT
        self._level = int(pull == Pin.PULL_UP)
        if value is not None:
            self(value)

    def __call__(self, level: "int | None" = None) -> "int | None":
        if level is None:
            if self.job == "button":
                return wiring.button_level
            return wiring.drdy_level() if self.job == "drdy" else self._level
        if self._output and self.job not in wiring.pio_pins:
            self._level = level
            if self._chip:
                self._chip.set_select(not level)
            else:
                wiring.set_control(self.job, level)
        return None

    def on(self) -> None:
        self(1)

    def off(self) -> None:
        self(0)

    def irq(self, handler: "Callable[[Pin], None] | None", trigger: int, hard: bool = False) -> None:
        if handler and not hard:
            world.violate("a pin interrupt is soft")
        if self.job:
            wiring.handlers.pop(self.job, None)
            if handler:
                wiring.handlers[self.job] = handler, self, trigger
            else:
                world.spend(wiring.CALL_NS)


class SPI:
    """The settings of the converter's bus are the class's, since a port has one object for each bus."""

    _wired = _usable = False
    _byte_ns = 0

    def __init__(self, bus: int, baudrate: int, polarity: int = 0, phase: int = 0, **pins: Pin) -> None:
        self.bus, self.pins = bus, pins
        self._shared: Any = SPI if bus == wiring.bus else self
        self._shared._wired = bus == wiring.bus and all(pin.job == job for job, pin in pins.items())
        for pin in pins.values():
            wiring.pio_pins.discard(pin.job)
        self.init(baudrate, polarity, phase)

    def init(self, baudrate: int, polarity: int = 0, phase: int = 0) -> None:
        self._shared._byte_ns = 8_000_000_000 // baudrate
        self._shared._usable = self._wired and (polarity, phase) == (0, 1) and baudrate <= 20_000_000

    def write_readinto(self, sent: bytes, reply: bytearray) -> None:
        if len(sent) != len(reply):
            raise ValueError("buffers must be the same length")
        if wiring.is_capturing() and not world.in_interrupt:
            world.violate("the main loop used the bus while capture could")
        first = world.in_interrupt and wiring.chips[0].selected
        world.spend((_TRANSFER_INSTRUCTIONS + first * _HANDLER_INSTRUCTIONS) * 1500 // wiring.clock_mhz)
        wiring.exchange(sent, reply, self._byte_ns, self._usable and "sck" not in wiring.pio_pins)
        world.spend(len(sent) * self._byte_ns)


class ADC:
    def __init__(self, pin: Pin) -> None:
        if isinstance(pin.name, int) and pin.name < 26:
            raise ValueError("Pin doesn't have ADC capabilities")
        self._has_belt = pin.job == "belt"

    def read_u16(self) -> int:
        if "timer" in wiring.handlers and not (world.in_interrupt or wiring.is_masked()):
            world.violate("the main loop used the ADC while an interrupt could")
        if not self._has_belt:
            return _BATTERY_PIN_MV * 65535 // 3300
        depth = world.unlock_heap()
        world.spend(_BELT_INSTRUCTIONS * 1500 // wiring.clock_mhz)
        code = round(4095 * wearer.belt_share())
        world.relock_heap(depth)
        return code << 4 | code >> 8


class RTC:
    """What the REPL sets is lost, since that process ends before the app's begins."""

    def datetime(self, fields: "tuple[int, ...]") -> None:
        if len(fields) != 8:
            raise ValueError("requested length 8")
        clock.set_calendar(clock.seconds_of(fields[:3] + fields[4:7]))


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
