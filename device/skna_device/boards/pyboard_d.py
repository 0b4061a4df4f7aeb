"""Pyboard D: SF2, SF3 and SF6."""

import sys

import pyb  # type: ignore[import-not-found]
from machine import Pin

from skna_device.boards import stm32
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Board(stm32.Board):
    # Pins with interrupts must differ in number within their ports: PA2, PA13 and PA0.
    PINS = {"spi": 1, "cs": "X5", "cs2": "X4", "drdy": "X3", "start": "X2", "button": "USR", "trigger": "X1"}
    CLOCK_MHZ = 120
    backlog_bytes = 32 * 1024

    def open_buses(self, pins: "dict[str, Any]") -> None:
        Pin("EN_3V3", Pin.OUT, value=1)  # the 3V3 pins are off until then
        super().open_buses(pins)

    def check_card(self) -> None:
        """Ref: MicroPython's ports/stm32/sdcard.c. `info` gives None unless the slot is in use."""
        if sys.implementation.version[:2] < (1, 29) and pyb.SDCard().info():
            raise Refusal(
                "Before MicroPython 1.29, each write to the card in the slot masks DRDY, and loses samples. "
                "Install 1.29 and run `skna flash`, or use a card on SPI."
            )
