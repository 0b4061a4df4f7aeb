"""The rp2 port."""

import sys

import machine
from machine import Pin

from skna_device.boards import base
from skna_device.link.usb import UsbPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Board(base.Board):
    PINS = {
        "spi": 0,
        "miso": 16,
        "cs": 17,
        "sck": 18,
        "mosi": 19,
        "cs2": 20,
        "drdy": 21,
        "start": 22,
        "button": 14,
        "trigger": 15,
    }
    WATCHDOG_CTRL: int

    def open_buses(self, pins: "dict[str, Any]") -> None:
        sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        self.spi = machine.SPI(pins["spi"], baudrate=1_000_000, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso)
        self.port = UsbPort(sys.stdin.buffer, sys.stdout.buffer)  # the text forms would change CR and LF

    def start_watchdog(self) -> None:
        self._watchdog = machine.WDT(timeout=1000 * base.WATCHDOG_S)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def stop_watchdog(self) -> None:
        # MicroPython has no call for this. Bit 30 is ENABLE, which the SDK's watchdog_disable() clears too.
        machine.mem32[self.WATCHDOG_CTRL] &= 0x3FFFFFFF
