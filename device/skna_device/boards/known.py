"""Which board this is."""

import sys

from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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


def choose(settings: "dict[str, Any]") -> str:
    machine = sys.implementation._machine
    name = identify(machine) or settings.get("board")
    if not name:
        raise Refusal("'%s' is not a known board. Name the nearest as \"board\" in skna.json." % machine)
    return name
