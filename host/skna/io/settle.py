"""Give each channel its name, rate and unit, from what the file states and what the user gives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, Event, Recording, Signal, SknaError, warn
from skna.io import doubts
from skna.io.column import OUR_CONVERTER, Column, Contents
from skna.io.faults import damaged
from skna.io.units import COUNTS, HOW_TO_GIVE, given_microvolts, is_unscaled, microvolts_per


def settle(path: Path, contents: Contents, fs: float | None, unit: str | None, hand_made: bool) -> Recording:
    """`hand_made` says that a person wrote the file's units, and not the recorder."""
    columns = contents.columns
    check_samples(path, columns)
    if lack := lacking(path, columns, fs, unit):
        raise SknaError(lack)
    rated, scaled = take_rate(path, columns, fs), take_unit(columns, unit)
    _announce(columns, rated, scaled, fs, unit)
    from_board = any(column.kind for column in columns)
    signals = []
    for index, column in enumerate(columns):
        named = replace(column, name=name_of(column, index), fs=fs if rated[index] else column.fs)
        signal = _signal(named, unit if scaled[index] else None)
        if not column.kind:
            doubts.check_values(signal)
        if signal.unit == MICROVOLTS and not column.kind and (unit or not from_board):
            doubts.check_swing(signal, unit if unit and scaled[index] else column.unit, hand_made or bool(unit))
        signals.append(signal)
    doubts.check_ends([signal for signal in signals if not signal.kind and signal.unit != "flags"])
    events = on_rate([*contents.events, *contents.triggers], columns[0], signals[0].fs)
    counted = sum(not column.auxiliary for column in columns)
    return Recording(tuple(signals[:counted]), tuple(events), tuple(signals[counted:]))


def name_of(column: Column, index: int) -> str:
    return column.name or f"ch{index}"


def check_samples(path: Path, columns: Sequence[Column]) -> None:
    if not columns or not all(len(column.samples) for column in columns):
        raise SknaError(f"{path} is empty: it holds no samples. Check that it was saved in full.")
    for rate in (column.fs for column in columns):
        if rate is not None and not (math.isfinite(rate) and rate > 0):
            raise damaged(path, f"it gives a sample rate of {rate:g} Hz")


def lacking(path: Path, columns: Sequence[Column], fs: float | None, unit: str | None) -> str:
    """What the user must still give, as a message; or nothing."""
    missing = {}
    if fs is None and any(column.fs is None for column in columns):
        missing["sample rate"] = "--fs HZ"
    if unit is None and not any(column.unit for column in columns):
        missing["unit"] = HOW_TO_GIVE
    if not missing:
        return ""
    return f"{path} does not state its {' or '.join(missing)}. Give {' and '.join(missing.values())}."


def take_rate(path: Path, columns: Sequence[Column], fs: float | None) -> list[bool]:
    """Which channels take the rate that was given. Among several rates, only those that have none."""
    rates = sorted({column.fs for column in columns if column.fs})
    if not fs or len(rates) < 2:
        return [bool(fs)] * len(columns)
    if all(column.fs for column in columns):
        listed = ", ".join(f"{rate:g}" for rate in rates)
        raise SknaError(f"{path} has channels at {listed} Hz, and one rate cannot replace them. Leave out --fs.")
    return [column.fs is None for column in columns]


def take_unit(columns: Sequence[Column], unit: str | None) -> list[bool]:
    """Which channels take the unit that was given: those that it most likely means."""
    likeliest_first = (
        lambda stated: not stated or microvolts_per(stated),
        is_unscaled,
        lambda stated: stated != "flags",
    )
    for is_meant in likeliest_first if unit else ():
        if any(meant := [bool(is_meant(column.unit)) for column in columns]):
            return [wanted and not column.kind for column, wanted in zip(columns, meant, strict=True)]
    return [False] * len(columns)


def on_rate(events: Sequence[Event], first: Column, fs: float | None) -> list[Event]:
    """In order of time. If the first channel is given another rate, they stay with its samples."""
    if fs and first.fs and fs != first.fs:
        events = [Event(first.start_s + (e.time_s - first.start_s) * first.fs / fs, e.label) for e in events]
    return sorted((event for event in events if math.isfinite(event.time_s)), key=lambda event: event.time_s)


def _announce(
    columns: Sequence[Column], rated: list[bool], scaled: list[bool], fs: float | None, unit: str | None
) -> None:
    """Warn of what the user's word overrides."""
    for rate in {column.fs for column, taken in zip(columns, rated, strict=True) if taken}:
        if fs and rate and not math.isclose(fs, rate, rel_tol=1e-4):
            warn(f"The file gives a sample rate of {rate:g} Hz. Using {fs:g} Hz, as asked.")
    for stated in sorted({column.unit for column, taken in zip(columns, scaled, strict=True) if taken}):
        if not unit or not stated or (microvolts_per(stated) or 0) == given_microvolts(unit):
            continue
        # To give counts the size of a step overrides nothing.
        if not is_unscaled(stated) or microvolts_per(unit):
            warn(f"The file gives the unit {stated}. Using {unit}, as asked.")


def _signal(column: Column, given_unit: str | None) -> Signal:
    samples = np.require(column.samples, np.float64, ["C", "W", "A"])
    scale = given_microvolts(given_unit) if given_unit else microvolts_per(column.unit)
    if scale and scale != 1:
        samples *= scale
    return Signal(
        column.name,
        float(column.fs or 0),
        MICROVOLTS if scale else COUNTS if given_unit else column.unit,
        samples,
        float(column.start_s),
        column.breaks,
        column.kind,
        OUR_CONVERTER if column.name.endswith("_ads1299") else column.converter,  # as our CSV export names them
        column.acquisition,
        column.modality,
    )
