"""The last guard, for every reader: samples that suggest that a file was misread. They are warned of, not changed."""

import re
from collections.abc import Sequence

import numpy as np

from skna.core import Floats, Signal, warn

# The swing of an ECG is 0.1 to 5 mV. A wrong unit moves it a thousandfold, well beyond these.
_PLAUSIBLE_SWING_UV = (10, 50_000)
_SWING_WINDOW_S = 3  # holds a beat, and little of an electrode's drift
_ECG = re.compile(r"e[ck]g|^(lead|ml)?[ _]?(i{1,3}|av[rlf]|v[1-6xyz])$", re.IGNORECASE)
_NOT_ECG = re.compile(
    r"e[emox]g|eda|gsr|resp|belt|flow|ppg|pleth|pressure|temp|acc(el|_)|gyro|trig|(i|a|tv)skna", re.IGNORECASE
)
_END_SAMPLES = 3  # rows of a header or footer that may pass for samples
_NEIGHBOURS_S = 10
_FEWEST_NEIGHBOURS = 100
_FAR = 2  # times the whole range of the neighbours


def check_values(signal: Signal) -> None:
    if np.isnan(signal.samples[0]) and np.isnan(signal.samples).all():
        warn(f"Channel '{signal.name}' has no values.")


def check_swing(signal: Signal, unit: str, unit_in_doubt: bool) -> None:
    label = f"{signal.name} {signal.modality}".strip()
    if not _ECG.search(label) and (_NOT_ECG.search(label) or not unit_in_doubt):
        return
    width = max(round(min(_SWING_WINDOW_S * signal.fs, 1e6)), 10)
    count = len(signal.samples)
    windows = (signal.samples[at : at + width] for at in range(0, count, max(width, count // 100)))
    swings = [np.ptp(finite) for window in windows if (finite := window[np.isfinite(window)]).size]
    if swings and not any(swings):
        warn(f"Channel '{signal.name}' is flat. Check its electrodes and its column.")
    elif swings:
        swing = np.median([swing for swing in swings if swing])
        if not _PLAUSIBLE_SWING_UV[0] <= swing <= _PLAUSIBLE_SWING_UV[1]:
            warn(
                f"Read as {unit}, channel '{signal.name}' swings by {swing:.3g} µV, which is implausible for an ECG "
                "(100 to 5000 µV). Check the unit."
            )


def check_ends(signals: Sequence[Signal]) -> None:
    """A row of counts or totals that passed for a sample rings through every filter, and can swamp a mean."""
    for end, direction in (("first", 1), ("last", -1)):
        strays = [(signal, stray) for signal in signals if (stray := _stray(signal.samples[::direction], signal.fs))]
        if strays:
            (signal, (value, low, high)), *others = strays
            also = f" So does that of {len(others)} more channel(s)." if others else ""
            amount = f"{value:.6g} {signal.unit}".strip()
            warn(
                f"The {end} sample of '{signal.name}', or one beside it, lies far outside the rest: it is {amount}, "
                f"and they run from {low:.6g} to {high:.6g}.{also} It is kept, and can swamp the indices. "
                "If it is a count, a total or a recorder's start-up, remove its row, or leave that second out of "
                "the segments."
            )


def _stray(samples: Floats, fs: float) -> tuple[float, float, float] | None:
    """A value at the start that is far outside those that follow, and their range."""
    count = max(round(min(_NEIGHBOURS_S * fs, 1e6)), 10 * _FEWEST_NEIGHBOURS)
    finite = samples[:count][np.isfinite(samples[:count])]
    ends, rest = finite[:_END_SAMPLES], finite[_END_SAMPLES:]
    if len(rest) < _FEWEST_NEIGHBOURS:
        return None
    # A stray value at the far end of a short signal must not hide this one.
    low, high = rest[:-_END_SAMPLES].min(), rest[:-_END_SAMPLES].max()
    beyond = np.maximum(low - ends, ends - high)
    return (ends[beyond.argmax()], low, high) if 0 < _FAR * (high - low) < beyond.max() else None
