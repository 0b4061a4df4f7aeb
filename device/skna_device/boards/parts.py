"""Check the optional parts of `skna.json`: `sensors`, and a card's `pins`. `docs/sensors.md` describes them."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHIPS = {"motion": ("lis3dh",), "clock": ("ds3231", "ds1307")}
# The keys that each needs, and the pins that it takes all or none of: an stm32 fixes those by the bus.
_KEYS = {
    "i2c": (("bus",), ("sda", "scl")),
    "belt": (("pin",), ()),
    "position": (("uart",), ("tx", "rx")),
    "card": (("spi", "cs"), ("sck", "mosi", "miso")),
}
_NOT_PINS = ("bus", "uart", "spi", "baud")
_BAUDS = (4800, 9600, 19200, 38400, 57600, 115200)


def pins_of(config: "dict[str, Any]") -> "list[int | str]":
    """All that the parts take. Raise ValueError, with the end of a sentence, if one is described wrongly."""
    sensors, card = config.get("sensors", {}), config.get("card", {})
    pins = _wired("card", card["pins"]) if "pins" in card else []
    for name, value in sensors.items():
        if name in _CHIPS:
            if value not in _CHIPS[name]:
                raise ValueError("needs '%s' for '%s'" % ("' or '".join(_CHIPS[name]), name))
            if "i2c" not in sensors:
                raise ValueError("needs 'i2c' under 'sensors', for '%s'" % name)
        elif name in _KEYS and name != "card":
            pins += _wired(name, value)
        else:
            raise ValueError("has an unknown key '%s' under 'sensors'" % name)
    for name in card.get("sensors", ()):
        if name not in sensors:
            raise ValueError("records '%s' to the card, but lacks it under 'sensors'" % name)
    return pins


def _wired(name: str, fields: "Any") -> "list[int | str]":
    needed, together = _KEYS[name]
    if not isinstance(fields, dict):
        fields = {}
    wanted = needed + (together if any(key in fields for key in together) else ())
    for key in wanted:
        if type(fields.get(key)) not in (int, str):
            raise ValueError("needs a number or a name for '%s' of '%s'" % (key, name))
    for key, value in fields.items():
        if key not in wanted and not (name == "position" and key == "baud" and type(value) is int and value in _BAUDS):
            raise ValueError("has an unknown key or a wrong value at '%s' of '%s'" % (key, name))
    return [fields[key] for key in wanted if key not in _NOT_PINS]
