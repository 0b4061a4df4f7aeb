"""Which of a recording's channels are the axes of an accelerometer, and what one unit of theirs is in g."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skna.core import Floats, Recording, Signal, SknaError, warn
from skna.io import STANDARD_GRAVITY, g_per

_NAMED = re.compile(r"(?<![a-z])(acc(el(erometer|eration)?)?[xyz]?|[xyz]acc)(?![a-z])", re.IGNORECASE)
_AN_AXIS = re.compile(r"(.*/)?[ag]?[ _]?[xyz]", re.IGNORECASE)
_OF_A_MOTION_STREAM = re.compile(r"motion|imu|mocap", re.IGNORECASE)
_BOARD = re.compile(r"@(\d+)")
_NEAR_GRAVITY = 0.15  # as a share
_MOST_G = 3  # the median size, even of a runner's
_MOST_FOR_MEDIAN = 100_000


@dataclass(frozen=True)
class Accelerometer:
    axes: Sequence[Signal]  # three, on one grid
    board: str  # whose wearer it is on, as `board_of` gives it; empty if it stands for every channel

    @classmethod
    def given(cls, axes: Sequence[Signal]) -> "Accelerometer":
        if len(set(axes)) != 3 or len(set(map(_grid, axes))) != 1:
            raise SknaError("An accelerometer has three axes, at one rate. Give --motion for each, or one file.")
        return cls(axes, "")

    @property
    def name(self) -> str:
        return "accelerometer" + (f"@{self.board}" if self.board else "")

    def readings(self, part: slice) -> Floats:
        """(axis, sample). A Cyton sends zeros between its readings, and those become NaN."""
        values = np.array([axis.samples[part] for axis in self.axes])
        values[:, ~(values.any(axis=0) & np.isfinite(values).all(axis=0))] = np.nan
        return values

    def scale(self) -> tuple[float, str]:
        """The size of its unit in g; or NaN, and why it cannot be used."""
        # It ends in 1, so as not to keep step with readings that come at every tenth row.
        stride = len(self.axes[0].samples) // _MOST_FOR_MEDIAN // 10 * 10 + 1
        values = self.readings(slice(None, None, stride))
        values = values[:, np.isfinite(values[0])]
        if not values.size or not np.ptp(values, axis=1).any():
            return np.nan, "the accelerometer's values never change"
        size, unit = float(np.median(np.linalg.norm(values, axis=0))), self.axes[0].unit
        stated = g_per(unit)
        if stated and size * stated > _MOST_G:
            return np.nan, f"the accelerometer reads {size * stated:.3g} g, so its unit cannot be {unit}"
        if stated:
            return stated, ""
        for name, scale in (("g", 1), ("m/s^2", 1 / STANDARD_GRAVITY)):
            if not unit and abs(size * scale - 1) < _NEAR_GRAVITY:
                warn(f"The accelerometer states no unit. It is taken to be {name}, as gravity reads {size:.3g}.")
                return scale, ""
        return np.nan, "the accelerometer's unit is not g, mg or m/s^2"


def board_of(name: str) -> str:
    """Of a channel: "2" for ecg_1@2, and nothing in a recording of one board."""
    match = _BOARD.search(name)
    return match[1] if match else ""


def find_accelerometers(recording: Recording) -> tuple[list[Accelerometer], list[str]]:
    """The first of each board; and what is left out, in sentences."""
    groups: dict[tuple[object, ...], list[Signal]] = defaultdict(list)
    for signal in filter(_is_an_axis, (*recording, *recording.auxiliary)):
        groups[board_of(signal.name), signal.unit, *_grid(signal)].append(signal)
    found: dict[str, Accelerometer] = {}
    others: list[Signal] = []
    for axes in groups.values():
        board = board_of(axes[0].name)
        if len(axes) >= 3 and board not in found:
            found[board] = Accelerometer(axes[:3], board)
            axes = axes[3:]
        others += axes
    names = ", ".join(signal.name for signal in others)
    return list(found.values()), [f"Motion: {names}. To use three axes, name each with --motion."] if others else []


def _is_an_axis(signal: Signal) -> bool:
    """A unit alone does not tell, since g and mg are also weights."""
    if _NAMED.search(signal.name) or _NAMED.search(signal.modality):
        return True
    return bool(g_per(signal.unit) and (_AN_AXIS.fullmatch(signal.name) or _OF_A_MOTION_STREAM.search(signal.modality)))


def _grid(signal: Signal) -> tuple[float, float, int]:
    return signal.fs, signal.start_s, len(signal.samples)
