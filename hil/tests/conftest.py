"""One suite for a simulated and a real board. `--device` chooses; by default, a simulated one on each link."""

import contextlib

import pytest

import skna_coeffs
from skna.live.bench import Bench
from skna.live.devices import Simulation, make_links
from skna.live.plan import make_plan
from skna_sim import faults as fault_list
from skna_sim.bleak_backend import SimulatedBle
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable
from skna_sim.radio import Radio


def pytest_generate_tests(metafunc):
    if "device" in metafunc.fixturenames:
        metafunc.parametrize("device", metafunc.config.getoption("skna_device") or ["sim", "sim-ble"])


@pytest.fixture
def bench(device):
    """The board under test, with nobody attached."""
    with Bench(*make_links([device], Simulation())) as opened:
        opened.request("stop")
        yield opened
    if opened.link.simulated:
        assert opened.link.board.notes["violations"] == []


@pytest.fixture
def simulated(request, micropython):
    if not all(device.startswith("sim") for device in request.config.getoption("skna_device") or ()):
        pytest.skip("needs a simulated board, to inject faults or to look inside")


@pytest.fixture
def simulate(simulated):
    """Makes a bench with a simulated board that has the given faults."""
    with contextlib.ExitStack() as benches:

        def make(*faults, device="sim", **options):
            board = SimulatedBoard(faults=fault_list.parse(faults), **options)
            link = SimulatedBle(Radio(board)) if device == "sim-ble" else SimulatedCable(board)
            return benches.enter_context(Bench(link))

        yield make


@pytest.fixture
def plan():
    return lambda channels=1, rate=1000, **settings: make_plan(skna_coeffs.load(rate), channels, **settings)
