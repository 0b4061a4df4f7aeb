"""Open a recording: choose its reader, then settle rates and units in one place."""

import importlib
import math
import os
from pathlib import Path

import numpy as np

from skna._checks import Floats
from skna._errors import SknaError, warn
from skna._readers.column import Column, microvolts_per
from skna._recording import MICROVOLTS, Recording, Signal

_READERS = {".csv": "text", ".tsv": "text", ".txt": "text", ".npy": "npy", ".hea": "physionet"}
# The swing of an ECG is 0.1 to 5 mV. A wrong unit moves it a thousandfold, well beyond these.
_PLAUSIBLE_SWING_UV = (10, 50_000)


def read(path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None) -> Recording:
    """Read a recording from CSV or other delimited text, NumPy's .npy, or WFDB.

    Parameters
    ----------
    path : path
        For WFDB, the record's name or any of its files.
    fs : float, optional
        The sample rate in Hz. Needed where the file has none; it overrides the file's, with a warning.
    unit : {"V", "mV", "uV"}, optional
        Likewise for the unit. Channels that the file says are not voltages keep theirs.

    Returns
    -------
    Recording
        With float64 samples, and every voltage in µV.
    """
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise SknaError(f"A sample rate of {fs:g} Hz is impossible. Give the recording's rate in Hz.")
    if unit is not None and not microvolts_per(unit):
        raise SknaError(f"'{unit}' is not a unit of voltage. Use V, mV or uV.")
    file = _locate(Path(path))
    reader = importlib.import_module(f"skna._readers.{_READERS[file.suffix.lower()]}")
    try:
        columns: list[Column] = reader.read(file, fs)
    except OSError as error:
        raise SknaError(f"Cannot read {error.filename or file}: {error.strerror}. Check the path.") from error
    if not columns or not all(len(column.samples) for column in columns):
        raise SknaError(f"{file} is empty: it holds no samples. Check that it was saved in full.")
    missing = {}
    if fs is None and any(column.fs is None for column in columns):
        missing["sample rate"] = "--fs HZ"
    if unit is None and not any(column.unit for column in columns):
        missing["unit"] = "--unit V, mV or uV"
    if missing:
        raise SknaError(f"{file} does not state its {' or '.join(missing)}. Give {' and '.join(missing.values())}.")
    return Recording(tuple(_signal(column, fs, unit) for column in columns))


def _locate(path: Path) -> Path:
    if path.is_dir():
        raise SknaError(f"{path} is a folder. Name a recording in it.")
    if path.is_file() and path.suffix.lower() in _READERS:
        if not path.stat().st_size:
            raise SknaError(f"{path} is empty. Check that it was saved in full.")
        return path
    headers = [Path(f"{path}.hea"), *([path.with_suffix(".hea")] if path.exists() else [])]
    for header in headers:
        if header.is_file():
            return header
    if not path.exists():
        raise SknaError(f"There is no file {path}. Check the path.")
    raise SknaError(f"{path} is not of a kind that skna reads ({', '.join(_READERS)}). Export it as CSV.")


def _signal(column: Column, fs: float | None, unit: str | None) -> Signal:
    if fs and column.fs and not math.isclose(fs, column.fs, rel_tol=1e-4):
        warn(f"The file gives a sample rate of {column.fs:g} Hz. Using {fs:g} Hz, as asked.")
    stated = microvolts_per(column.unit)
    if unit and stated and stated != microvolts_per(unit):
        warn(f"The file gives the unit {column.unit}. Using {unit}, as asked.")
    unit = unit if unit and (stated or not column.unit) else column.unit
    rate = float(fs or column.fs or 0)
    samples = np.array(column.samples, np.float64)
    if scale := microvolts_per(unit):
        samples *= scale
        _warn_if_implausible(column.name, samples, unit)
        unit = MICROVOLTS
    return Signal(column.name, rate, unit, samples, column.start_s)


def _warn_if_implausible(name: str, samples_uv: Floats, unit: str) -> None:
    some = samples_uv[:: len(samples_uv) // 200_000 + 1]
    some = some[np.isfinite(some)]
    if not some.size:
        return
    low, high = np.percentile(some, [0.5, 99.5])
    if low == high:
        warn(f"Channel '{name}' is flat. Check its electrodes and its column.")
    elif not _PLAUSIBLE_SWING_UV[0] <= high - low <= _PLAUSIBLE_SWING_UV[1]:
        warn(
            f"Read as {unit}, channel '{name}' swings by {high - low:.3g} µV, which is implausible for an ECG "
            "(100 to 5000 µV). Check the unit."
        )
