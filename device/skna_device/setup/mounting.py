"""Mount a card on SPI, through micropython-lib's driver."""

import machine
import vfs
from machine import Pin

from skna_device.compat import const
from skna_device.drivers import buses
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board

_CARD_HZ = const(8_000_000)  # the driver's own 1.3 MHz is too slow for raw samples at 4 kHz


def mount(board: "Board", folder: str, wiring: "dict[str, Any]") -> None:
    mounts: Any = vfs.mount()  # type: ignore[call-overload]
    if folder in [path for _, path in mounts]:  # the app has restarted, or boot.py did it
        return
    try:
        import sdcard  # type: ignore[import-not-found]
    except ImportError:
        raise Refusal("The card's driver is not on the board. Install it with `mpremote mip install sdcard`.")
    spi, select = _open_bus(board, wiring)
    try:
        card = sdcard.SDCard(spi, select, _CARD_HZ)
    except OSError as error:
        raise Refusal("No card answers (%s). Push it in, check its wires, and switch the board off and on." % error)
    try:
        vfs.mount(vfs.VfsFat(card), folder)  # type: ignore[abstract]
    except OSError as error:
        raise Refusal("The card cannot be mounted (%s). Format it as FAT32 on a computer." % error)


def _open_bus(board: "Board", wiring: "dict[str, Any]") -> "tuple[Any, Pin]":
    if wiring["spi"] == board.bus:
        raise Refusal("skna.json puts the card on the converter's SPI bus. Give it the other one.")
    try:
        pins = buses.pins(wiring, "sck", "mosi", "miso")
        if pins:  # with the card pulled out, the driver would wait for ever on a line that is low
            pins["miso"].init(Pin.IN, Pin.PULL_UP)
        return machine.SPI(wiring["spi"], _CARD_HZ, **pins), Pin(wiring["cs"], Pin.OUT, value=1)
    except (ValueError, TypeError) as error:
        raise Refusal("skna.json has pins for the card that this board cannot use (%s). Correct them." % error)
