"""What all boards share. A port's module adds its bus, its USB and its watchdog; a board's own adds its pins."""

import binascii
import sys

import machine
from machine import Pin

from skna_device.capture import ring
from skna_device.capture.interrupt import InterruptSource
from skna_device.link import gatt

try:
    from skna_device.dsp.kernels import arm as _kernels  # type: ignore[attr-defined]

    _KERNELS = "arm"
except ImportError:  # `skna build` makes that module only for processors that can run it
    from skna_device.dsp.kernels import viper as _kernels

    _KERNELS = "viper"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_device.capture.ring import Source
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.usb import UsbPort

WATCHDOG_S = 5


def _load_key() -> "bytes | None":
    try:
        with open(gatt.KEY_FILE, "rb") as file:
            return gatt.parse_key(file.read())
    except OSError:
        return None


def _output(name: "int | str | None", level: int) -> "Pin | None":
    return None if name is None else Pin(name, Pin.OUT, value=level)


class Board:
    PINS: "dict[str, Any]"
    SPARE_BYTES = 5 * 1024  # of heap, which a run's backlog leaves for requests
    LEAST_RING_BYTES = 0  # for a board whose heap can spare a longer ring than 1 kHz needs
    BONDS = False  # whether its BLE stack can pair
    CLOCK_MHZ: int  # as MicroPython sets it
    backlog_bytes: int
    spi: machine.SPI
    port: "UsbPort"

    def __init__(self, name: str, config: "dict[str, Any]", config_fault: "str | None") -> None:
        self.name = name
        self.config_fault = config_fault
        self.card: dict[str, Any] | None = config.get("card")
        self.heart_rate: bool = config.get("heart_rate", False)
        self.sensors: dict[str, Any] = config.get("sensors", {})
        self.key = _load_key()
        self.kernels: Kernels = _kernels
        pins = dict(self.PINS, **config.get("pins", {}))
        names = ("cs", "cs2")[: config.get("chips", 1)]
        used = [pin for key, pin in pins.items() if pin is not None and key != "spi" and (key != "cs2" or key in names)]
        used += config.get("taken", ())
        if len(set(used)) < len(used):
            raise ValueError("one pin has two jobs")
        self.selects = [Pin(pins[key], Pin.OUT, value=1) for key in names]
        self.start = _output(pins["start"], 0)
        _output(pins.get("clksel"), 1)  # the chip's own oscillator
        _output(pins.get("pwdn"), 1)
        self.reset_pin = _output(pins.get("reset"), 1)
        self.drdy = Pin(pins["drdy"], Pin.IN, Pin.PULL_UP)  # a loose wire then reads as "no frame"
        self.button = None if pins["button"] is None else Pin(pins["button"], Pin.IN, Pin.PULL_UP)
        self.trigger = None if pins["trigger"] is None else Pin(pins["trigger"], Pin.IN, Pin.PULL_DOWN)
        self.battery: Any = None if pins.get("battery") is None else machine.ADC(Pin(pins["battery"]))
        self._battery_full_mv = round(3300 * config.get("battery_ratio", 2))
        self.bus = pins["spi"]
        self.open_buses(pins)
        # Now, while the heap is in one piece. Later its free space lies between objects that never move.
        self.ring = bytearray(max(ring.RECORDS * ring.record_bytes(len(names)), self.LEAST_RING_BYTES))
        self.interrupt = InterruptSource(self)
        # `capture/trial.py` chooses the source.
        self.source: Source = self.interrupt
        self.wanted_capture: str = config.get("capture", "auto")
        self.dma: Source | None = None
        self.dma_fault: str | None = None
        self.dma_tried = False
        if self.wanted_capture != "interrupt":
            self.open_dma(pins)

    def open_buses(self, pins: "dict[str, Any]") -> None:
        """Set `spi`, in mode 1, and `port`."""
        raise NotImplementedError

    def open_dma(self, pins: "dict[str, Any]") -> None:
        """Set `dma` or `dma_fault`, if the port has such a source."""

    def check_card(self) -> None:
        """Refuse a card whose writes would lose samples."""

    def radio_fault(self) -> "str | None":
        """Why Bluetooth cannot work, as far as is known before it is switched on."""
        return None

    def start_watchdog(self) -> None:
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        raise NotImplementedError

    def stop_watchdog(self) -> None:
        """It must really stop, or it would reset the board under mpremote."""
        raise NotImplementedError

    def reset(self) -> None:
        machine.reset()

    def close(self) -> None:
        """Leave the port as the REPL needs it."""

    def set_spi_rate(self, rate_hz: int) -> None:
        self.spi.init(baudrate=rate_hz, polarity=0, phase=1)

    def on_edge(self, pin: Pin, handler: "Callable[[Pin], Any] | None") -> None:
        """DRDY's falling edge, the trigger's rising one, and both of the button."""
        edges = (0 if pin is self.drdy else Pin.IRQ_RISING) | (0 if pin is self.trigger else Pin.IRQ_FALLING)
        # Soft interrupts wait for the garbage collector and for native code, and their queue overflows silently.
        pin.irq(handler=handler, trigger=edges, hard=True)

    def battery_mv(self) -> "int | None":
        if self.battery is None:
            return None
        return (self.battery.read_u16() >> 4) * self._battery_full_mv // 4095  # in small integers, as floats allocate

    def describe(self) -> "dict[str, Any]":
        return {
            "board": self.name,
            "machine": sys.implementation._machine,
            "id": binascii.hexlify(machine.unique_id()).decode(),
            "micropython": "%d.%d.%d" % tuple(sys.implementation.version[:3]),
            "kernels": _KERNELS,
            "backlog_bytes": self.backlog_bytes,
            "capture": self.source.name,
            "dma_fault": self.dma_fault,
            "sensors": list(self.sensors),
        }
