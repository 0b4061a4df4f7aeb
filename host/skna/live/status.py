"""How a board is doing, and what the user is told of changes in that."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from skna.core import warn
from skna.live.client import Fields


@dataclass(frozen=True)
class BoardStatus:
    """`samples` and `samples_lost` add up to all that the converter made. A sample is lost if any stream lacks it."""

    device: str
    connected: bool
    samples: int
    samples_lost: int
    reconnects: int
    restarts: int
    measured_rate_hz: float  # by the board's crystal; NaN in the first second
    askna_uv: tuple[float, ...]  # over the last second, for each channel with features
    electrodes_off: tuple[int, ...]  # channels, from 1
    load_percent: int | None
    free_heap_bytes: int | None
    battery_mv: int | None
    positive_off: tuple[int, ...] = ()  # `electrodes_off`, by the side
    negative_off: tuple[int, ...] = ()
    backlog_percent: int | None = None  # of the board's memory for what the host has yet to get
    backlog_growing: bool = False  # the link is not keeping up
    # Of the sensors that give no readings at present, such as {"motion": "absent"}. They cost no sample.
    sensor_faults: Mapping[str, str] = field(default_factory=dict, hash=False)


def warn_of_changes(before: Fields, status: Fields, suffix: str) -> None:
    """Between two replies to `status`. `suffix` tells this board from another."""
    for key, side in (("positive_off", "positive"), ("negative_off", "negative")):
        for channel in sorted(set(status[key]) - set(before.get(key, ()))):
            warn(f"Channel {channel}{suffix}: the {side} electrode is off. Press it on, and check its lead.")
    for channel in sorted(set(status["clipped"]) - set(before.get("clipped", ()))):
        warn(f"Channel {channel}{suffix} clipped, and those rows are flagged. Check its electrodes.")
    if status["markers_lost"] > before.get("markers_lost", 0):
        warn("The board had no room for some markers from its button or trigger pin. They are lost.")
