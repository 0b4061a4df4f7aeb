"""Each column's name and unit, from the rows above the data."""

import re
import unicodedata
from pathlib import Path

from skna.core import SknaError
from skna.io.formats.text import preamble
from skna.io.formats.text.layout import Layout, split
from skna.io.units import is_unit, microvolts_per, seconds_per

Label = tuple[str, str]  # a name and a unit
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[（［]\s*([^\[\]（）]+?)\s*[)\]）］]")
# A bare "V" is left alone, since leads have that name.
_SUFFIXED_UNIT = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)(mv|[uµμ]v|(?:milli|micro)?volts?|s|sec|ms|us)", re.IGNORECASE)
_SUFFIXED_G = re.compile(r"(acc.*?)[\s_]+(m?g)", re.IGNORECASE)
_NO_NAME = re.compile(r"\s*[#%/]+[^,;\t]*(=|:\s)|\"?sep=|```")  # such as "# Resolution:= 12"


def labels_of(path: Path, layout: Layout, filled: int) -> list[Label]:
    """`filled` counts the columns that hold anything."""
    width, rows = len(layout.numeric), _heading_rows(layout, filled)
    units = [""] * width
    if rows and _is_row_of_units(rows[-1], has_names=len(rows) > 1):
        units = [cell.strip("'-") for cell in map(_unbracketed, rows.pop())]
        # Some recorders write a row such as CAL, CAL, CAL between the names and the units.
        rows = [row for row in rows if len(set(filter(None, row))) == sum(map(bool, row))] or rows
    names = rows[-1] if rows else [""] * width
    if len(stated := preamble.parse(layout.preamble).labels) == width:
        names = stated
    return [
        (name, _one_unit(path, name, own, below, beside))
        for (name, own), below, beside in zip(map(_label, names), units, layout.cell_units, strict=True)
    ]


def _heading_rows(layout: Layout, filled: int) -> list[list[str]]:
    """The rows above the data that have its width."""
    width = len(layout.numeric)
    lines = [line for line in layout.preamble if not _NO_NAME.match(line) and not preamble.is_setting(line)]
    if layout.delimiter == " ":  # "time (s)" is one heading
        lines = [re.sub(r"\s+(?=[(\[])", "", line) if len(line.split()) > width else line for line in lines]
    rows = [split(line.lstrip("#%/ "), layout.delimiter) for line in lines]
    fitting = [row for row in rows if any(row) and filled <= len(row) and not any(row[width:])]
    return [(row + [""] * width)[:width] for row in fitting]


def _is_row_of_units(row: list[str], has_names: bool) -> bool:
    """One unit that we do not know must not turn the units into names. Nor may a lead named V do the reverse."""
    cells = [cell for cell in map(_unbracketed, row) if cell.strip("'-")]
    known = [cell for cell in cells if is_unit(cell) or ":" in cell]
    voltages = [cell for cell in known if microvolts_per(cell)]
    if not has_names:
        return bool(voltages) and (len(known) == len(cells) or all(len(cell) > 1 for cell in voltages[:1]))
    return 2 * len(known) >= len(cells) or any(len(cell) > 1 for cell in voltages)


def _unbracketed(cell: str) -> str:
    return cell[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell


def _label(heading: str) -> Label:
    heading = heading.strip("'")
    match = _BRACKETED_UNIT.fullmatch(heading) or _SUFFIXED_UNIT.fullmatch(heading) or _SUFFIXED_G.fullmatch(heading)
    return (match[1], match[2]) if match and is_unit(match[2]) else (heading, "")


def _one_unit(path: Path, name: str, *units: str) -> str:
    """Of those in its heading, in a row of units, and in its cells."""
    stated = [unit for unit in units if unit]
    sizes = {microvolts_per(unit) or seconds_per(unit) or unicodedata.normalize("NFKC", unit) for unit in stated}
    if len(sizes) > 1:
        raise SknaError(f"In {path}, the column '{name}' has the units {' and '.join(stated)}. Keep only one.")
    return stated[0] if stated else ""
