"""USB serial, through pyserial."""

import asyncio
import contextlib

import serial
from serial.tools import list_ports

from skna.core import SknaError
from skna.live.link import Link, LinkLost

_VENDORS = (0x2E8A, 0xF055)  # Raspberry Pi's, and the one that MicroPython uses on the stm32
_ST_LINKS = {(0x0483, product) for product in (0x374B, 0x374E, 0x374F, 0x3752, 0x3753, 0x3754)}  # with a serial port
_WRONG_SOCKET = (
    "{} is an ST-LINK debugger, on which the app does not answer. On a NUCLEO-WB55, plug a cable into the other USB "
    "socket too, which is the processor's own."
)
# Polling is the one way that works on every system. Times come from pings, and do not depend on it.
_BUSY_POLL_S = 0.002
_IDLE_POLL_S = 0.010


def find_port() -> str:
    """The port of the one MicroPython board that is plugged in."""
    ports = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)
    if not ports and (debuggers := _st_links()):
        raise SknaError(_WRONG_SOCKET.format(debuggers[0]))
    if not ports:
        raise SknaError(
            "No MicroPython board is on USB. Plug one in with a data cable, and install MicroPython on it; "
            "or name its port with --device serial:PORT."
        )
    if len(ports) > 1:
        raise SknaError(f"Several boards are on USB: {', '.join(ports)}. Choose one with --device serial:PORT.")
    return ports[0]


def _st_links() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if (port.vid, port.pid) in _ST_LINKS)


def explain_port_error(port: str, error: Exception) -> str:
    return (
        f"Cannot use {port}: {error}. Check the cable and the name, close any other program that has the port, "
        "and on Linux join the 'dialout' group."
    )


class SerialLink(Link):
    wired = True
    latency_s = 0.0005

    def __init__(self, port: str) -> None:
        self.name = f"serial:{port}"
        self.port = port
        self.serial = serial.Serial(baudrate=115200, timeout=1, write_timeout=1, exclusive=True)
        self._usb_id: str | None = None
        self._poll_s = _IDLE_POLL_S

    async def open(self) -> None:
        if self.port in _st_links():
            raise SknaError(_WRONG_SOCKET.format(self.port))
        # A board that has been reset may come back under another name.
        listed = {port.device: port.serial_number for port in list_ports.comports() if port.vid in _VENDORS}
        self.port = next((name for name, usb_id in listed.items() if usb_id and usb_id == self._usb_id), self.port)
        try:
            self.serial.port = self.port
            self.serial.open()
        except OSError as error:
            raise LinkLost(explain_port_error(self.port, error)) from error
        self._usb_id = listed.get(self.port, self._usb_id)

    async def read(self) -> bytes:
        while True:
            await asyncio.sleep(self._poll_s)
            try:
                data = self.poll()
            except OSError as error:
                raise LinkLost(explain_port_error(self.port, error)) from error
            self._poll_s = _BUSY_POLL_S if data else _IDLE_POLL_S
            if data:
                return data

    def poll(self) -> bytes:
        waiting = self.serial.in_waiting
        return self.serial.read(waiting) if waiting else b""

    async def write(self, data: bytes) -> None:
        try:
            self.serial.write(data)
        except OSError as error:
            raise LinkLost(explain_port_error(self.port, error)) from error

    async def close(self) -> None:
        with contextlib.suppress(OSError):
            self.serial.close()
