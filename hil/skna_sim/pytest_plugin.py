"""The fixture `skna_board`, for anyone's hardware-in-the-loop tests. `pytest --skna-device` chooses the board."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import pytest

import skna

_SIMULATED = ("sim", "sim-ble")


class BoardUnderTest:
    """What the fixture `skna_board` gives.

    Attributes
    ----------
    device : str
        As `skna.record` takes it.
    simulated : bool
    """

    def __init__(self, device: str, recorders: contextlib.ExitStack) -> None:
        self.device = device
        self.simulated = device.partition(":")[0] in _SIMULATED
        self._recorders = recorders

    def record(self, path: str | os.PathLike[str] | None = None, **options: Any) -> "skna.Recorder":
        """`skna.record` on this board. The recording ends with the test, at the latest.

        On a real board, `sim_source` or `sim_faults` skips the test.
        """
        if not self.simulated and (options.get("sim_source") or options.get("sim_faults")):
            pytest.skip("needs a simulated board, to replay a signal or to inject faults")
        return self._recorders.enter_context(skna.record(path, self.device, **options))


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("skna").addoption(
        "--skna-device",
        dest="skna_device",  # named, so that a project may give the option a second name
        action="append",
        metavar="DEVICE",
        help="The board of the fixture skna_board: sim (the default), sim-ble, serial[:PORT] or ble[:NAME]. "
        "Repeat it to run each test on several.",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "skna_board" in metafunc.fixturenames:
        metafunc.parametrize("skna_board", metafunc.config.getoption("skna_device") or ["sim"], indirect=True)


@pytest.fixture
def skna_board(request: pytest.FixtureRequest) -> Iterator[BoardUnderTest]:
    """The board that --skna-device names, simulated by default. Call its `record` as you would `skna.record`."""
    with contextlib.ExitStack() as recorders:
        yield BoardUnderTest(request.param, recorders)
