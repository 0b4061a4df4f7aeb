"""The stm32 port."""

import machine
import pyb  # type: ignore[import-not-found]

from skna_device.boards import base
from skna_device.link.usb import UsbPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Port(UsbPort):
    def write(self, buffer: bytearray, start: int, count: int) -> int:
        # With CTS a write takes only what fits. The port forgets that each time the cable is plugged in.
        self._sink.init(flow=pyb.USB_VCP.RTS | pyb.USB_VCP.CTS)
        return UsbPort.write(self, buffer, start, count)


class Board(base.Board):
    """The chip's own watchdog can never be stopped, so a timer's hard interrupt stands in for it."""

    BONDS = True

    def open_buses(self, pins: "dict[str, Any]") -> None:
        if "sck" in pins or "mosi" in pins or "miso" in pins:
            raise ValueError("the SPI pins follow from 'spi' here")
        self.spi = machine.SPI(self.bus, baudrate=1_000_000, polarity=0, phase=1)
        self._usb = pyb.USB_VCP()  # not stdout, which may be copied to a slow UART
        self.port = _Port(self._usb, self._usb)

    def close(self) -> None:
        self._usb.init(flow=pyb.USB_VCP.RTS)

    def start_watchdog(self) -> None:
        self._hungry_s = 0
        self._timer = pyb.Timer(2, freq=1, callback=self._on_second)

    def feed_watchdog(self) -> None:
        self._hungry_s = 0

    def stop_watchdog(self) -> None:
        self._timer.deinit()

    def _on_second(self, _timer: object) -> None:
        self._hungry_s += 1
        if self._hungry_s > base.WATCHDOG_S:
            machine.reset()
