"""What every reader returns: channels as their file states them, and events."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from skna.core import Acquisition, Event

COUNTS = "counts"
OUR_MAKE, OUR_CONVERTER = "skna-wearable", "ADS1299"
BLOCK_VALUES = 1 << 20  # how much of a long file is converted at a time
_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "microvolt": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Column:
    name: str
    samples: NDArray[Any]  # scaled in place later, so no two columns may share memory
    fs: float | None = None
    unit: str = ""
    start_s: float = 0.0
    breaks: tuple[int, ...] = ()
    kind: str = ""
    converter: str = ""
    acquisition: Acquisition = field(default_factory=Acquisition)


@dataclass(frozen=True)
class Contents:
    columns: Sequence[Column]
    events: Sequence[Event] = ()


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other unit."""
    # casefold turns the micro sign into mu. "âμ" is that sign in UTF-8, read as Latin-1.
    plain = unit.strip().casefold().replace("âμ", "u").replace("μ", "u")
    return _MICROVOLTS.get(plain.replace("volts", "volt"))
