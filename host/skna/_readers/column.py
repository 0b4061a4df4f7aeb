"""A channel as its file states it."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "microvolt": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Column:
    name: str
    samples: NDArray[Any]
    fs: float | None = None
    unit: str = ""
    start_s: float = 0.0


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other unit."""
    plain = unit.strip().casefold().replace("μ", "u")  # casefold turns the micro sign into mu
    return _MICROVOLTS.get(plain.replace("volts", "volt"))
