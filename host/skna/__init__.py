"""Skin sympathetic nerve activity (SKNA) from ECG. The names in `__all__` are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from skna._errors import SknaError, SknaWarning

if TYPE_CHECKING:
    from skna._complexity import approximate_entropy, hjorth, katz_fd, sample_entropy
    from skna._heart.beats import detect_beats
    from skna._heart.hrv import Hrv, hrv
    from skna._heart.prsa import deceleration_capacity
    from skna._lines import find_lines
    from skna._live.recorder import Recorder, record
    from skna._live.session import BoardStatus
    from skna._readers import read
    from skna._recording import Event, Recording, Signal
    from skna._reference import iskna, tvskna

__all__ = [
    "BoardStatus",
    "Event",
    "Hrv",
    "Recorder",
    "Recording",
    "Signal",
    "SknaError",
    "SknaWarning",
    "approximate_entropy",
    "deceleration_capacity",
    "detect_beats",
    "find_lines",
    "hjorth",
    "hrv",
    "iskna",
    "katz_fd",
    "read",
    "record",
    "sample_entropy",
    "tvskna",
]

# Loaded on first use: SciPy and pandas take a second to import, and the command line must answer at once.
_HOMES = {
    "_complexity": ("approximate_entropy", "hjorth", "katz_fd", "sample_entropy"),
    "_heart.beats": ("detect_beats",),
    "_heart.hrv": ("Hrv", "hrv"),
    "_heart.prsa": ("deceleration_capacity",),
    "_lines": ("find_lines",),
    "_live.recorder": ("Recorder", "record"),
    "_live.session": ("BoardStatus",),
    "_readers": ("read",),
    "_recording": ("Event", "Recording", "Signal"),
    "_reference": ("iskna", "tvskna"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"skna.{home}"), name)
    raise AttributeError(f"module 'skna' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
