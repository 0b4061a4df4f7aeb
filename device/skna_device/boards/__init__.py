"""Which board this is. A board's module is the only door to its hardware."""

import sys

from skna_device.compat import borrow
from skna_device.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board

# Each board's module, and how `sys.implementation._machine` starts on it.
MACHINES = {
    "pico2_w": "Raspberry Pi Pico 2 W",
    "pico_w": "Raspberry Pi Pico W",
    "pyboard_d": "PYBD-SF",
    "nucleo_wb55": "NUCLEO-WB55",
}


def identify(machine: str) -> "str | None":
    if "ESP32" in machine.upper():
        raise Refusal(
            "MicroPython on the ESP32 has no hard pin interrupt, so it would lose samples unseen. Use a Pico 2 W."
        )
    for name, start in MACHINES.items():
        if machine.startswith(start):
            return name
    return None


def open_board() -> "Board":
    settings, fault = borrow("boards.config").load()
    machine = sys.implementation._machine
    name = identify(machine) or settings.get("board")
    if not name:
        raise Refusal("'%s' is not a known board. Name the nearest as \"board\" in skna.json." % machine)
    module = "skna_device.boards." + name
    __import__(module)
    board = sys.modules[module].Board
    try:
        return board(name, settings, fault)
    except (ValueError, TypeError) as error:
        if "pins" not in settings:
            raise
        # Come up on the usual pins all the same, so that the host can be told.
        return board(name, {}, "skna.json has pins that this board cannot use (%s). Correct them." % error)
