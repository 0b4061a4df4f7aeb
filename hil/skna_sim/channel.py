"""The faults of a simulated link: drop-outs, clumps, damage and repeats."""

import random

from skna_sim.board import SimulatedBoard


class Channel:
    def __init__(self, board: SimulatedBoard) -> None:
        self._board = board
        self._dropouts = board.faults.each("dropout")
        self._clump_s = board.faults.value("clumps")
        self._corrupt = board.faults.value("corrupt")
        self._duplicate = board.faults.value("duplicate")
        self._random = random.Random(board.faults.value("seed"))
        self._due_s = 0.0

    def is_down(self, time_s: float) -> bool:
        since_s = time_s - self._board.origin_s
        return any(at_s <= since_s < at_s + seconds for at_s, seconds in self._dropouts)

    def is_due(self, time_s: float) -> bool:
        """Whether what the board has sent reaches the host now."""
        due = time_s >= self._due_s
        if due:
            self._due_s = time_s + self._clump_s
        return due

    def mangle(self, packet: bytes) -> list[bytes]:
        if packet and self._random.random() < self._corrupt:
            damaged = bytearray(packet)
            damaged[self._random.randrange(len(packet))] ^= self._random.randrange(1, 256)
            packet = bytes(damaged)
        return [packet] * (2 if packet and self._random.random() < self._duplicate else 1)
