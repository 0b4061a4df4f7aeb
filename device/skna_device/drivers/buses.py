"""The optional parts' buses, as `skna.json` wires them. Each raises ValueError for pins that cannot do the job."""

import sys

import machine
from machine import Pin

from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_I2C_TIMEOUT_US = const(5000)  # for a transfer of ten bytes at most. A stuck bus holds the main loop for no longer.
UART_BYTES = const(1024)  # a second of a receiver's sentences
_FREE_TIMER = const(1)  # of an stm32, whose timer 2 is our watchdog
_IS_RP2 = sys.platform == "rp2"


def pins(wiring: "dict[str, Any]", *keys: str) -> "dict[str, Any]":
    """As arguments for a bus. With none, an rp2 would take its default pins unseen."""
    if keys[0] not in wiring and _IS_RP2:
        raise ValueError("a Pico needs its pins named")
    return {key: Pin(wiring[key]) for key in keys if key in wiring}


def i2c_hz(sensors: "dict[str, Any]") -> int:
    return 100_000 if sensors.get("clock") == "ds1307" else 400_000  # that chip has no fast mode


def open_i2c(sensors: "dict[str, Any]") -> "Any":
    wiring = sensors["i2c"]
    return machine.I2C(wiring["bus"], freq=i2c_hz(sensors), timeout=_I2C_TIMEOUT_US, **pins(wiring, "sda", "scl"))


def open_uart(wiring: "dict[str, Any]") -> "Any":
    return machine.UART(wiring["uart"], wiring.get("baud", 9600), rxbuf=UART_BYTES, **pins(wiring, "tx", "rx"))


def open_adc(wiring: "dict[str, Any]") -> "Any":
    return machine.ADC(Pin(wiring["pin"]))


def start_timer(rate_hz: int, handler: "Callable[[Any], None]") -> "Any":
    """A hard interrupt, until the result's `deinit`."""
    if not _IS_RP2:
        import pyb  # type: ignore[import-not-found]

        return pyb.Timer(_FREE_TIMER, freq=rate_hz, callback=handler)
    timer: Any = machine.Timer  # the stubs lack `hard`
    return timer(freq=rate_hz, callback=handler, hard=True)


class SharedAdc:
    """An ADC pin for the main loop, while an interrupt reads another. All pins share one converter, with no lock."""

    def __init__(self, adc: "Any") -> None:
        self.adc = adc

    def read_u16(self) -> int:
        state = machine.disable_irq()
        value = self.adc.read_u16()
        machine.enable_irq(state)
        return value
