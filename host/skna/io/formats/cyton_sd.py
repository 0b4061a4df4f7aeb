"""What an OpenBCI Cyton writes to its card: a counter and 8 or 16 codes in hex, and at times the accelerometer."""

import re
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, Floats, SknaError, warn
from skna.io import gaps
from skna.io.column import Column, Contents
from skna.io.formats.openbci import cyton_converter
from skna.io.formats.text.rows import lines

_RATE_HZ = 250
_GAIN = 24
_DEFAULTS = "a Cyton's defaults"
_STEP_UV = 4.5e6 / _GAIN / 2**23  # Ref: ADS1299 datasheet, "Data Format", with the internal reference of 4.5 V
_STEP_G = 0.002 / 16  # Ref: OpenBCI's Python library, for its LIS3DH at ±4 g
_GRAVITY_G = (0.7, 1.3)
_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}|(?:,[0-9A-F]{6}){16})((?:,[0-9A-F]{4}){0,3}),*", re.I)
_NOTE_VALUE = re.compile(r"[0-9A-F]{1,8}(,[0-9A-F]{8})?,*", re.IGNORECASE)
_PLAIN = str.maketrans(";\t", ",,", '" ')


def read(path: Path, fs: float | None) -> Contents:
    counter, codes, starts = array("B"), bytearray(), {0}
    auxiliary: dict[int, str] = {}  # by row
    width, bad, note = 0, 0, False
    for number, line in lines(path):
        line = line.translate(_PLAIN)
        row = _ROW.fullmatch(line)
        if line.startswith("%") or (note and not row and _NOTE_VALUE.fullmatch(line)):
            # Notes such as "%STOP AT" mark where streaming paused, and a time follows each.
            starts.add(len(counter))
            note = True
        elif bad:
            raise SknaError(f"Line {bad} of {path} is not a row of hex codes like the others. Correct or remove it.")
        elif row and len(row[2]) == (width := width or len(row[2])):
            if row[3].count(",") == 3:
                auxiliary[len(counter)] = row[3].replace(",", "")
            counter.append(int(row[1], 16))
            codes += bytes.fromhex(row[2].replace(",", "00"))
            note = False
        else:
            bad = number
    if not counter:
        return Contents([])
    if bad:
        warn(f"Line {bad} is the last and is not whole. It is left out.")
    warn(f"A Cyton's card states neither gain nor rate. Assuming a gain of {_GAIN}, and {fs or _RATE_HZ:g} Hz.")
    table = (np.frombuffer(codes, ">i4") << 8 >> 8).reshape(len(counter), -1).T
    steps = gaps.counter_steps(path, np.frombuffer(counter, np.uint8), 256)
    pauses = np.array(sorted(starts - {0, len(counter)}), np.int64)
    steps[pauses - 1] = 1
    rows = gaps.rows_of(steps)
    guessed = Column("", table[0], fs or _RATE_HZ, MICROVOLTS, rate_from=_DEFAULTS, unit_from=_DEFAULTS)
    guessed = replace(guessed, converter=cyton_converter(fs))
    columns = [replace(guessed, name=f"EXG Channel {n}", samples=row * _STEP_UV) for n, row in enumerate(table)]
    axes_g = _acceleration_g(auxiliary, len(counter))
    axis = replace(guessed, unit="g", converter="", auxiliary=True)
    columns += [replace(axis, name=f"Accel Channel {n}", samples=row) for n, row in enumerate(axes_g)]
    breaks = tuple(rows[pauses].tolist())
    return Contents([replace(column, breaks=breaks) for column in gaps.spread(path, columns, rows)])


def _acceleration_g(auxiliary: dict[int, str], count: int) -> list[Floats]:
    """Each reading holds until the next, as in the GUI's text. None if they do not show gravity: pins use them too."""
    readings_g = np.frombuffer(bytes.fromhex("".join(auxiliary.values())), ">i2").reshape(-1, 3) * _STEP_G
    if not auxiliary or not _GRAVITY_G[0] < np.median(np.linalg.norm(readings_g, axis=1)) < _GRAVITY_G[1]:
        return []
    latest = np.maximum(np.searchsorted(list(auxiliary), np.arange(count), "right") - 1, 0)
    return [axis[latest] for axis in readings_g.T]
