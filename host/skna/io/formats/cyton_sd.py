"""What an OpenBCI Cyton writes to its card: a counter and 8 or 16 codes in hex, and at times the accelerometer."""

import re
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np

from skna.core import MICROVOLTS, SknaError, warn
from skna.io import gaps
from skna.io.column import Column, Contents
from skna.io.formats.openbci import cyton_converter
from skna.io.formats.text.rows import lines

_RATE_HZ = 250
_GAIN = 24
_DEFAULTS = "a Cyton's defaults"
_STEP_UV = 4.5e6 / _GAIN / 2**23  # Ref: ADS1299 datasheet, "Data Format", with the internal reference of 4.5 V
_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}|(?:,[0-9A-F]{6}){16})(?:,[0-9A-F]{4}){0,3},*", re.IGNORECASE)
_NOTE_VALUE = re.compile(r"[0-9A-F]{1,8}(,[0-9A-F]{8})?,*", re.IGNORECASE)
_PLAIN = str.maketrans(";\t", ",,", '" ')


def read(path: Path, fs: float | None) -> Contents:
    counter, codes, starts = array("B"), bytearray(), {0}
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
    breaks = tuple(rows[pauses].tolist())
    return Contents([replace(column, breaks=breaks) for column in gaps.spread(path, columns, rows)])
