"""What every way of reaching a board provides."""

import abc
import math
from random import Random, SystemRandom

from skna.core import SknaError


class LinkLost(SknaError):
    """The board cannot be reached now. A recording tries again."""


class Link(abc.ABC):
    """A stream of bytes that keeps their order, but may lose or damage some."""

    name: str
    wired: bool  # joins the board, and so the person, to the computer
    latency_s: float  # the least that a write takes to reach the board
    simulated = False
    random: Random = SystemRandom()  # for the numbers of runs and requests; a simulation seeds it

    @abc.abstractmethod
    async def open(self) -> None:
        """Raise LinkLost if the board is not there."""

    @abc.abstractmethod
    async def read(self) -> bytes:
        """Wait for some bytes, or raise LinkLost."""

    @abc.abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abc.abstractmethod
    async def close(self) -> None:
        """It may be opened again."""

    def expected_bytes_per_s(self) -> float:
        """What it should bring from the board, once it is open."""
        return math.inf

    def key(self, board_id: str) -> bytes | None:
        """What a board asks for on a link that is not wired."""
        return None

    async def release(self) -> None:
        """Close it for good."""
        await self.close()
