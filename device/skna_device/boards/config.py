"""The optional `skna.json` beside `main.py`. `docs/hardware.md` describes it; `skna flash` checks it with this code."""

import json

from skna_device.boards.known import MACHINES
from skna_device.refusal import Refusal
from skna_device.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE = "skna.json"
FORMAT = 1
_REQUIRED_PINS = ("spi", "sck", "mosi", "miso", "cs", "cs2", "drdy")
_OPTIONAL_PINS = ("start", "reset", "pwdn", "clksel", "button", "trigger", "battery")


def parse(text: str) -> "dict[str, Any]":
    try:
        config = json.loads(text)
    except ValueError:
        config = None
    if not isinstance(config, dict):
        raise _refusal("is not a JSON object")
    if config.get("format") != FORMAT:
        raise _refusal('needs "format": %d' % FORMAT)
    for key, value in config.items():
        if key == "pins" and isinstance(value, dict):
            for name, pin in value.items():
                if name not in _REQUIRED_PINS + _OPTIONAL_PINS:
                    raise _refusal("has an unknown pin '%s'" % name)
                if type(pin) not in (int, str) and not (pin is None and name in _OPTIONAL_PINS):
                    raise _refusal("needs a number or a name for pin '%s'" % name)
        elif key == "card" and isinstance(value, dict):
            _check_card(value)
        elif not (
            key == "format"
            or (key == "sensors" and isinstance(value, dict))
            or (key == "chips" and type(value) is int and value in (1, 2))
            or (key == "capture" and value in ("auto", "dma", "interrupt"))
            or (key == "heart_rate" and type(value) is bool)
            or (key == "board" and isinstance(value, str) and value in MACHINES)
            or (key == "battery_ratio" and type(value) in (int, float) and 1 <= value <= 20)
        ):
            raise _refusal("has an unknown key or a wrong value at '%s'" % key)
    if "sensors" in config or "card" in config:
        config["taken"] = _pins_of_parts(config)
    return config


def _pins_of_parts(config: "dict[str, Any]") -> "list[int | str]":
    from skna_device.boards import parts  # only here: even code that is forgotten leaves its names in the heap

    try:
        return parts.pins_of(config)
    except ValueError as error:
        raise _refusal(str(error))


def _check_card(card: "dict[str, Any]") -> None:
    if not isinstance(card.get("folder"), str):
        raise _refusal('needs the "folder" at which the card is mounted')
    known = Settings(card).__dict__
    for key in card:
        if key not in known and key not in ("folder", "profile", "pins"):
            raise _refusal("has an unknown key '%s' under 'card'" % key)


def load() -> "tuple[dict[str, Any], str | None]":
    """The configuration; or an empty one, and what is wrong with the file."""
    try:
        with open(FILE) as file:
            return parse(file.read()), None
    except OSError:
        return {}, None
    except ValueError as error:
        return {}, str(error) or str(_refusal("is not UTF-8"))


def _refusal(fault: str) -> Refusal:
    return Refusal("skna.json %s. Correct it, and install it with `skna flash --config`." % fault)
