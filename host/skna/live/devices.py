"""From what a user calls a board to a link to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata

from skna.core import Signal, SknaError
from skna.live.amplifier import Amplifier
from skna.live.link import Link
from skna.live.serial_link import SerialLink, find_port


@dataclass(frozen=True)
class Simulation:
    """What a simulated board is given."""

    channels: int = 8
    source: Sequence[Signal] = ()
    faults: Sequence[str] = ()
    number: int = 1  # among the boards of the recording
    boards: int = 1
    shared: dict[str, float] = field(default_factory=dict)  # among them
    sensors: Sequence[str] = ()  # that its skna.json declares


def make_links(devices: Sequence[str | Link], simulation: Simulation) -> list[Link]:
    """To boards that run our app."""
    return [link for link in make_sources(devices, simulation) if isinstance(link, Link)]


def make_sources(devices: Sequence[str | Link | Amplifier], simulation: Simulation) -> list[Link | Amplifier]:
    links = [
        _make_link(device, replace(simulation, number=index + 1, boards=len(devices)))
        if isinstance(device, str)
        else device
        for index, device in enumerate(devices)
    ]
    real = [link.name for link in links if not link.simulated]
    if not links or len(set(real)) < len(real):
        raise SknaError("Each board needs a device of its own. Name each one once.")
    if (simulation.source or simulation.faults) and len(real) == len(links):
        raise SknaError("A source and faults are for a simulated board. Leave them out, or use the device 'sim'.")
    return links


def _make_link(device: str, simulation: Simulation) -> Link:
    kind, _, detail = device.partition(":")
    if kind == "serial":
        return SerialLink(detail or find_port())
    if kind == "ble":
        from skna.live.ble_link import BleLink

        return BleLink(detail)
    for entry in metadata.entry_points(group="skna.devices", name=kind):
        link: Link = entry.load()(detail, simulation)
        return link
    raise SknaError(
        f"There is no device '{device}'. Use serial[:PORT], ble[:NAME], sim or sim-ble, or lsl:NAME to record or view."
    )
