"""Give each channel its rate and unit, from what the file states and what the user asks."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, Event, Recording, Signal, SknaError, warn
from skna.io.column import COUNTS, OUR_CONVERTER, Column, Contents, microvolts_per
from skna.io.faults import damaged

# The swing of an ECG is 0.1 to 5 mV. A wrong unit moves it a thousandfold, well beyond these.
_PLAUSIBLE_SWING_UV = (10, 50_000)
_SWING_WINDOW_S = 3  # holds a beat, and little of an electrode's drift
_ECG = re.compile(r"e[ck]g|^(lead|ml)?[ _]?(i{1,3}|av[rlf]|v[1-6xyz])$", re.IGNORECASE)
_NOT_ECG = re.compile(r"e[emox]g|eda|gsr|resp|flow|ppg|pleth|pressure|temp|accel|trig|(i|a|tv)skna", re.IGNORECASE)


def settle(path: Path, contents: Contents, fs: float | None, unit: str | None, hand_made: bool) -> Recording:
    columns = contents.columns
    _check(path, columns, fs, unit)
    events = [event for event in contents.events if math.isfinite(event.time_s)]
    first = columns[0]
    if fs and first.fs:
        if not math.isclose(fs, first.fs, rel_tol=1e-4):
            warn(f"The file gives a sample rate of {first.fs:g} Hz. Using {fs:g} Hz, as asked.")
        # Events stay with their samples.
        events = [Event(first.start_s + (e.time_s - first.start_s) * first.fs / fs, e.label) for e in events]
    from_board = any(column.kind for column in columns)
    signals = []
    for column, own_unit in zip(columns, _units(columns, unit), strict=True):
        samples = np.require(column.samples, np.float64, ["C", "W", "A"])
        scale = microvolts_per(own_unit)
        if scale and scale != 1:
            samples *= scale
        signal = Signal(
            column.name,
            float(fs or column.fs or 0),
            MICROVOLTS if scale else own_unit,
            samples,
            float(column.start_s),
            column.breaks,
            column.kind,
            OUR_CONVERTER if column.name.endswith("_ads1299") else column.converter,  # as our CSV export names them
            column.acquisition,
        )
        if not column.kind and np.isnan(samples[0]) and np.isnan(samples).all():
            warn(f"Channel '{column.name}' has no values.")
        if scale and not column.kind and (unit or not from_board) and _may_be_ecg(column.name, hand_made or bool(unit)):
            _warn_if_implausible(signal, own_unit)
        signals.append(signal)
    return Recording(tuple(signals), tuple(sorted(events, key=lambda event: event.time_s)))


def _check(path: Path, columns: Sequence[Column], fs: float | None, unit: str | None) -> None:
    if not columns or not all(len(column.samples) for column in columns):
        raise SknaError(f"{path} is empty: it holds no samples. Check that it was saved in full.")
    rates = sorted({column.fs for column in columns if column.fs is not None})
    if not all(math.isfinite(rate) and rate > 0 for rate in rates):
        raise damaged(path, f"it gives a sample rate of {', '.join(f'{rate:g}' for rate in rates)} Hz")
    if fs and len(rates) > 1:
        listed = ", ".join(f"{rate:g}" for rate in rates)
        raise SknaError(f"{path} has channels at {listed} Hz, and one rate cannot replace them. Leave out --fs.")
    missing = {}
    if fs is None and any(column.fs is None for column in columns):
        missing["sample rate"] = "--fs HZ"
    if unit is None and not any(column.unit for column in columns):
        missing["unit"] = "--unit V, mV or uV"
    if missing:
        raise SknaError(f"{path} does not state its {' or '.join(missing)}. Give {' and '.join(missing.values())}.")


def _units(columns: Sequence[Column], asked: str | None) -> list[str]:
    stated = [column.unit for column in columns]
    if not asked:
        return stated
    # A unit that is asked for goes to counts only if it can mean no other channel.
    replaced = {unit for unit in stated if not unit or microvolts_per(unit)} or {COUNTS} & set(stated)
    for unit in sorted(replaced):
        if unit and microvolts_per(unit) != microvolts_per(asked):
            warn(f"The file gives the unit {unit}. Using {asked}, as asked.")
    return [asked if column.unit in replaced and not column.kind else column.unit for column in columns]


def _may_be_ecg(name: str, unit_in_doubt: bool) -> bool:
    return bool(_ECG.search(name)) or (unit_in_doubt and not _NOT_ECG.search(name))


def _warn_if_implausible(signal: Signal, unit: str) -> None:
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
