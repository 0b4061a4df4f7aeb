"""Open a recording: choose its reader, then settle rates and units in one place."""

import importlib
import math
import os
from pathlib import Path

from skna.core import Recording, SknaError
from skna.io.choose import Format, choose
from skna.io.column import Contents
from skna.io.faults import explained
from skna.io.settle import settle
from skna.io.units import given_microvolts


def read(path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None) -> Recording:
    """Read a recording. `docs/files.md` describes each format, and the limits of size.

    The formats are XDF, CSV and other text (also compressed), BIDS, WFDB, EDF, BDF, BrainVision, AcqKnowledge,
    LabChart, OpenSignals, OpenBCI, WAV, MATLAB's .mat and NumPy's .npy.

    Parameters
    ----------
    path : path
        For WFDB, the record's name or any of its files.
    fs : float, optional
        The sample rate in Hz. Needed where the file has none; it overrides the file's, with a warning.
        A file with several rates refuses it.
    unit : str, optional
        Likewise for the unit: "V", "mV" or "uV"; the size of one step, as in "0.5 uV"; or "counts" if that is not
        known. Channels that the file says are not voltages keep theirs.

    Returns
    -------
    Recording
        With float64 samples, every voltage in µV, NaN in gaps, and events in order of time.
    """
    check_stated(fs, unit)
    with explained(Path(path)):
        file, form, contents = load(Path(path), fs)
        return settle(file, contents, fs, unit, form.hand_made)


def load(path: Path, fs: float | None) -> tuple[Path, Format, Contents]:
    """The file that holds the recording, its format, and what it states."""
    file, form = choose(path)
    return file, form, importlib.import_module(f"skna.io.formats.{form.module}").read(file, fs)


def check_stated(fs: float | None, unit: str | None) -> None:
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise SknaError(f"A sample rate of {fs:g} Hz is impossible. Give the recording's rate in Hz.")
    if unit is not None:
        given_microvolts(unit)
