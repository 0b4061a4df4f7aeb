"""What the sensors sense, and what is wrong with them, at any time of the simulation."""

import math

from skna_sim.onboard import world

BREATHS_PER_S = 0.25
# Each axis of a movement, in g and Hz. All start at their crest, so that the onset is a step.
_SWINGS = ((0.5, 1.7), (0.3, 2.9), (0.2, 1.1))
_AT_REST_G = (0.0, 0.0, 1.0)
_START_DEG, _WALK_DEG_PER_S = (51.4779, -0.0015), 1e-5  # northwards from the observatory at Greenwich

origin = 0  # the time of the first sample
_spells: "list[tuple[str, int, int]]" = []
_random = 1 + int(world.options.get("seed", 0)) % 65_000


def begin(name: str, start: int, end: int) -> None:
    """A movement, or a fault of a part."""
    _spells.append((name, start, end))


def suffers(name: str, at: "int | None" = None) -> bool:
    at = world.now if at is None else at
    return any(named == name and start <= at < end for named, start, end in _spells)


def acceleration_g(at: int) -> "list[float]":
    axes = list(_AT_REST_G)
    for name, start, end in _spells:
        if name == "move" and start <= at < end:
            for axis, (size_g, rate_hz) in enumerate(_SWINGS):
                axes[axis] += size_g * math.cos(2 * math.pi * rate_hz * (at - start) / 1e9)
    return axes


def belt_share() -> float:
    """Of the supply, at the middle of the belt's divider. With the belt off, the other resistor pulls it to ground."""
    if suffers("belt-pulled"):
        return 0.0
    if suffers("belt-babbles"):
        return random_byte() / 255
    return 0.5 + 0.2 * math.sin(2 * math.pi * BREATHS_PER_S * (world.now - origin) / 1e9)


def place_deg(at: int) -> "tuple[float, float]":
    return _START_DEG[0] + _WALK_DEG_PER_S * (at - origin) / 1e9, _START_DEG[1]


def random_byte() -> int:
    global _random
    _random = (_random * 75 + 74) % 65537
    return _random >> 3 & 0xFF
