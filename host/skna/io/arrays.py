"""A recording from whatever a caller holds: a path, arrays, a table, or signals."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skna.core import MICROVOLTS, Floats, Recording, Signal, SknaError
from skna.io.column import Column, Contents
from skna.io.reading import check_stated, read
from skna.io.settle import settle
from skna.io.units import microvolts_per

Source = str | os.PathLike[str] | Recording | Signal | Sequence[Signal] | Mapping[str, ArrayLike] | ArrayLike
_MOST_CHANNELS = 256


def path_of(source: object) -> Path | None:
    """None for samples that are in memory."""
    return Path(source) if isinstance(source, str | os.PathLike) else None


def as_recording(source: Source, fs: float | None = None, unit: str | None = None) -> Recording:
    """The caller's own samples are never changed."""
    if path := path_of(source):
        return read(path, fs, unit)
    if made := _ready_made(source):
        if fs is not None or unit is not None:
            raise SknaError("A Recording or Signal states its own rate and unit. Leave out fs and unit.")
        return replace(made, signals=tuple(map(_in_microvolts, made)))
    if fs is None or unit is None:
        raise SknaError(
            "An array states no sample rate or unit. Give both, as in fs=1000, unit='uV'. "
            "MNE's samples are in V, and BrainFlow's in uV."
        )
    check_stated(fs, unit)
    columns = [Column(name, _as_samples(name, values).copy()) for name, values in _by_name(source).items()]
    for column in columns:
        _refuse_a_clock(column.name, column.samples)
    return settle(Path("The array"), Contents(columns), fs, unit, hand_made=True)


def _ready_made(source: Source) -> Recording | None:
    if isinstance(source, Recording):
        return source
    if isinstance(source, Signal):
        return Recording((source,))
    if isinstance(source, Sequence) and source and all(isinstance(each, Signal) for each in source):
        return Recording(tuple(source))  # type: ignore[arg-type]
    return None


def _in_microvolts(signal: Signal) -> Signal:
    """A signal that a caller made may be in any unit of voltage, and of any type of number."""
    check_stated(signal.fs, None)
    samples, scale = _as_samples(signal.name, signal.samples), microvolts_per(signal.unit)
    if not scale:
        return replace(signal, samples=samples)
    return replace(signal, unit=MICROVOLTS, samples=samples if scale == 1 else samples * scale)


def _by_name(source: Any) -> dict[str, Any]:
    if hasattr(source, "columns") or isinstance(source, Mapping):
        named = [(str(name), values) for name, values in source.items()]
        if not named or len(dict(named)) < len(named):
            raise SknaError("The table has no columns, or two of one name. Give each channel a name of its own.")
        return dict(named)
    array = _as_numbers("The source", source)
    if array.ndim == 1:
        return {str(getattr(source, "name", None) or "ch0"): array}
    if array.ndim != 2 or min(array.shape) > _MOST_CHANNELS:
        raise SknaError(f"An array of shape {array.shape} is not a few channels. Give one row for each channel.")
    rows = array.T if len(array) > array.shape[1] else array  # time runs along the longer side
    return {f"ch{number}": row for number, row in enumerate(rows)}


def _as_samples(name: str, values: Any) -> Floats:
    samples = _as_numbers(f"Channel '{name}'", values)
    if samples.ndim != 1 or not samples.size:
        raise SknaError(f"Channel '{name}' has the shape {samples.shape}. Give its samples as a 1-D array.")
    return samples


def _as_numbers(what: str, values: Any) -> Floats:
    """A masked sample is a gap."""
    remedy = "Give a path, a Recording, or arrays of real numbers, such as MNE's raw.get_data()."
    if isinstance(values, np.ndarray) and values.dtype == np.float64 and not np.ma.is_masked(values):
        return np.asarray(values)
    try:
        array = np.ma.asarray(values)
    except (TypeError, ValueError) as error:
        raise SknaError(f"{what} is no array ({error}). {remedy}") from error
    if array.dtype.kind not in "iuf":
        raise SknaError(f"{what} holds {array.dtype}, and not samples. {remedy}")
    return np.ma.filled(array.astype(np.float64), np.nan)


def _refuse_a_clock(name: str, samples: Floats) -> None:
    """A column of times would be analysed as a voltage."""
    if len(samples) > 1 and (samples[1:] > samples[:-1]).all():
        raise SknaError(
            f"Channel '{name}' only rises, as times do, and is no signal. Leave it out: fs gives the times."
        )
