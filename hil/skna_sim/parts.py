"""How the optional parts are wired to each simulated board, in the words of `skna.json`."""

from collections.abc import Iterable
from typing import Any

SENSORS = ("motion", "belt", "position", "clock")
_PICO = {"i2c": {"bus": 0, "sda": 4, "scl": 5}, "belt": {"pin": 27}, "position": {"uart": 0, "tx": 0, "rx": 1}}
_WIRES: dict[str, dict[str, Any]] = {
    "pico2_w": _PICO,
    "pico_w": _PICO,
    "pyboard_d": {"i2c": {"bus": 1}, "belt": {"pin": "X12"}, "position": {"uart": 1}},
    "nucleo_wb55": {"i2c": {"bus": 1}, "belt": {"pin": "A1"}, "position": {"uart": "LP1"}},
}


def sensors_of(board: str, names: Iterable[str]) -> dict[str, Any]:
    """What goes under `sensors`, for some of SENSORS."""
    parts = {"motion": "lis3dh", "clock": "ds3231", **_WIRES[board]}
    chosen = {name: parts[name] for name in names}
    return chosen | ({"i2c": parts["i2c"]} if {"motion", "clock"} & chosen.keys() else {})
