"""Pyboard D: SF2, SF3 and SF6."""

from machine import Pin

from skna_device.boards import stm32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Board(stm32.Board):
    # Pins with interrupts must differ in number within their ports: PA2, PA13 and PA0.
    PINS = {"spi": 1, "cs": "X5", "cs2": "X4", "drdy": "X3", "start": "X2", "button": "USR", "trigger": "X1"}
    backlog_bytes = 32 * 1024

    def open_buses(self, pins: "dict[str, Any]") -> None:
        Pin("EN_3V3", Pin.OUT, value=1)  # the 3V3 pins are off until then
        super().open_buses(pins)
