"""The rp2 port."""

import sys

import machine
from machine import Pin

from skna_device.boards import base
from skna_device.capture.dma import DmaSource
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
    SPARE_BYTES = 14 * 1024  # BTstack's queue is in the heap too
    WATCHDOG_CTRL: int
    TIMER_COUNT: int  # the address of TIMERAWL, which ticks_us reads

    def open_buses(self, pins: "dict[str, Any]") -> None:
        self.sck, self._mosi, self.miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        self.take_bus()
        self.port = UsbPort(sys.stdin.buffer, sys.stdout.buffer)  # the text forms would change CR and LF

    def take_bus(self) -> None:
        """Give the pins to plain SPI. Only its constructor takes them back from the PIO; it returns the one object."""
        for select in self.selects:
            select.init(Pin.OUT, value=1)
        self.spi = machine.SPI(self.bus, 1_000_000, polarity=0, phase=1, sck=self.sck, mosi=self._mosi, miso=self.miso)

    def open_dma(self, pins: "dict[str, Any]") -> None:
        if type(pins["sck"]) is not int or pins["mosi"] != pins["sck"] + 1:
            self.dma_fault = "It needs MOSI on the pin after SCK, and both given as numbers in skna.json."
            return
        try:
            self.dma = self._dma = DmaSource(self)
        except (OSError, ValueError) as error:
            self.dma_fault = "Other code, as in boot.py, has taken PIO 0 or the DMA channels (%s)." % error

    def close(self) -> None:
        if self.dma:
            self._dma.close()

    def start_watchdog(self) -> None:
        self._watchdog = machine.WDT(timeout=1000 * base.WATCHDOG_S)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def stop_watchdog(self) -> None:
        # MicroPython has no call for this. Bit 30 is ENABLE, which the SDK's watchdog_disable() clears too.
        machine.mem32[self.WATCHDOG_CTRL] &= 0x3FFFFFFF
