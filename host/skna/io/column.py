"""What every reader returns: channels as their file states them, and events."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from skna.core import Acquisition, Event

OUR_MAKE, OUR_CONVERTER = "skna-wearable", "ADS1299"
BLOCK_VALUES = 1 << 20  # how much of a long file is converted at a time


@dataclass(frozen=True)
class Column:
    name: str  # "" if the file has none
    samples: NDArray[Any]  # scaled in place later, so no two columns may share memory
    fs: float | None = None
    unit: str = ""
    start_s: float = 0.0
    breaks: tuple[int, ...] = ()
    kind: str = ""
    converter: str = ""
    acquisition: Acquisition = field(default_factory=Acquisition)
    modality: str = ""
    auxiliary: bool = False  # as in `Recording`. Such columns come last
    # What the file does not state, but the reader worked out.
    rate_from: str = ""  # such as "the time column"
    unit_from: str = ""
    lost: tuple[int, ...] = ()  # the first sample of each gap that only a clock or a counter shows


@dataclass(frozen=True)
class Contents:
    columns: Sequence[Column]
    events: Sequence[Event] = ()
    triggers: Sequence[Event] = ()  # events that were worked out from the changes of a channel
