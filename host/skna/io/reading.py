"""Open a recording: choose its reader, then settle rates and units in one place."""

import importlib
import math
import os
from pathlib import Path

from skna.core import Recording, SknaError
from skna.io.choose import choose
from skna.io.column import microvolts_per
from skna.io.faults import explained
from skna.io.settle import settle

# In these formats a person wrote the unit, and not the recorder.
_HAND_MADE = ("text.reader", "npy", "matlab.reader")


def read(path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None) -> Recording:
    """Read a recording. `docs/files.md` describes each format, and the limits of size.

    The formats are XDF, CSV and other text, WFDB, EDF, BDF, AcqKnowledge, LabChart text, OpenSignals, OpenBCI,
    MATLAB's .mat and NumPy's .npy.

    Parameters
    ----------
    path : path
        For WFDB, the record's name or any of its files.
    fs : float, optional
        The sample rate in Hz. Needed where the file has none; it overrides the file's, with a warning.
        A file with several rates refuses it.
    unit : {"V", "mV", "uV"}, optional
        Likewise for the unit. Channels that the file says are not voltages keep theirs.

    Returns
    -------
    Recording
        With float64 samples, every voltage in µV, NaN in gaps, and events in order of time.
    """
    check_stated(fs, unit)
    with explained(Path(path)):
        file, reader = choose(Path(path))
        contents = importlib.import_module(f"skna.io.formats.{reader}").read(file, fs)
        return settle(file, contents, fs, unit, hand_made=reader in _HAND_MADE)


def check_stated(fs: float | None, unit: str | None) -> None:
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise SknaError(f"A sample rate of {fs:g} Hz is impossible. Give the recording's rate in Hz.")
    if unit is not None and not microvolts_per(unit):
        raise SknaError(f"'{unit}' is not a unit of voltage. Use V, mV or uV.")
