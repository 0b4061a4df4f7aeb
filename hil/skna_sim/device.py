"""The devices that the simulator offers to `skna.record`, through the entry points `skna.devices`."""

from typing import Any

from skna.core import require
from skna.live import Link, Simulation
from skna_sim import faults
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable


def open_serial(board: str, simulation: Simulation) -> Link:
    return link_to(_board(board, simulation), "sim")


def open_ble(board: str, simulation: Simulation) -> Link:
    return link_to(_board(board, simulation), "sim-ble")


def link_to(board: SimulatedBoard, device: str) -> Link:
    """`device` is "sim" or "sim-ble"."""
    if device == "sim":
        return SimulatedCable(board)
    require("bumble", "sim")
    from skna_sim.bleak_backend import SimulatedBle
    from skna_sim.radio import Radio

    return SimulatedBle(Radio(board))


def _board(name: str, simulation: Simulation) -> SimulatedBoard:
    own_faults = faults.parse(simulation.faults, simulation.number, simulation.boards)
    chips = 1 + (simulation.channels > 8)
    options: dict[str, Any] = {"shared": simulation.shared, "number": simulation.number, "sensors": simulation.sensors}
    return SimulatedBoard(name or "pico2_w", chips, simulation.source, own_faults, **options)
