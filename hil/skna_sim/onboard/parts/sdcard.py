"""Stands in for micropython-lib's `sdcard`. It checks its bus and pins; the card's own commands are not modelled."""

from skna_sim.onboard import storage, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_START_NS = 100_000_000
_FASTEST_HZ = 25_000_000


class SDCard:
    def __init__(self, spi: "Any", cs: "Any", baudrate: int = 1_320_000) -> None:
        spi.init(baudrate=baudrate, phase=0, polarity=0)
        world.spend(_START_NS)
        on_its_pins = all(pin.job == "card_" + role for role, pin in dict(spi.pins, cs=cs).items())
        if storage.pulled or spi.bus != wiring.part_buses["card"] or not on_its_pins or baudrate > _FASTEST_HZ:
            raise OSError("no SD card")
