"""A manifest's cells, however a spreadsheet saved them."""

import csv
import difflib
import functools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from skna.core import SknaError, warn
from skna.io import find_encoding, split_number

COVARIATE = "covariate_"
_REQUIRED = ("subject", "file", "condition")
_HEADINGS = {
    "subject": ("subject", "subject_id", "participant", "participant_id"),
    "file": ("file", "path", "filename", "file_name"),
    "condition": ("condition",),
    "start": ("start", "start_s", "start_sec", "onset", "onset_s"),
    "end": ("end", "end_s", "end_sec", "stop", "stop_s"),
    "rate": ("rate", "rate_hz", "fs", "fs_hz", "sample_rate", "sample_rate_hz", "sampling_rate"),
    "unit": ("unit", "units"),
    "channel": ("channel",),
    "pain": ("pain", "pain_score", "vas"),
    "synthetic": ("synthetic",),
    "format": ("format",),
    "notes": ("notes", "note", "comment", "comments", "remark", "remarks"),
}
_COLUMNS = {heading: name for name, headings in _HEADINGS.items() for heading in headings}
_REMEDY = "Give a CSV file with the columns subject, file, condition, start_s and end_s; --example DIR writes one."
_MOST_BYTES = 10_000_000
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a thousand, or one with three decimals
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_TIME_UNITS = {"s": 1, "sec": 1, "ms": 1e-3, "min": 60}
_UNITS: dict[str, Mapping[str, float]] = {"start": _TIME_UNITS, "end": _TIME_UNITS, "rate": {"hz": 1, "khz": 1000}}


@dataclass(frozen=True)
class Line:
    number: int  # as the spreadsheet counts rows
    cells: dict[str, str]  # by column
    fault: str = ""


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    lines: list[Line]
    decimal_mark: str  # "" where the delimiter does not tell

    def number(self, text: str, column: str) -> float:
        """Raises ValueError with the end of a sentence."""
        digits, unit = split_number(text) or ("", "")
        factor = _UNITS.get(column, {}).get(unit.casefold()) if unit else 1
        if not factor or not (_PLAIN.fullmatch(digits) or _THOUSANDS.fullmatch(digits)):
            raise ValueError(f"its {column} '{text[:30]}' is no number. Write it as 1234.5 or 1234,5")
        if grouped := _THOUSANDS.fullmatch(digits):
            whole = digits.replace(grouped[1], "")
            marks_thousands = self._marks_thousands(grouped[1], column) if _GROUPED.fullmatch(digits) else True
            if marks_thousands is None:
                raise ValueError(f"its {column} '{text}' can be read in two ways. Write {whole} or {digits}0")
            digits = whole if marks_thousands else digits
        return float(digits.replace(",", ".")) * factor

    def _marks_thousands(self, mark: str, column: str) -> bool | None:
        """In a number such as 1,250. None if neither the delimiter nor the other numbers tell, or if they disagree."""
        decimal_marks = self._shown_decimal_marks | set(self.decimal_mark)
        if mark not in decimal_marks:
            return True if self._shown_decimal_marks or column == "rate" else None
        return False if len(decimal_marks) == 1 and column != "rate" else None

    @functools.cached_property
    def _shown_decimal_marks(self) -> set[str]:
        cells = (line.cells.get(column, "") for line in self.lines for column in (*_UNITS, "pain"))
        numbers = [parts[0] for parts in map(split_number, cells) if parts and not _GROUPED.fullmatch(parts[0])]
        last_marks = [(number, max(".,", key=number.rfind)) for number in numbers]
        return {mark for number, mark in last_marks if number.count(mark) == 1}


def is_number(text: str) -> bool:
    digits, unit = split_number(text) or ("", "")
    return not unit and bool(_PLAIN.fullmatch(digits) or _THOUSANDS.fullmatch(digits))


def read_sheet(path: Path) -> Sheet:
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise SknaError(f"The manifest {path} is missing, or too large to be one. {_REMEDY}")
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SknaError(f"{path} is a workbook or an archive. Save the sheet as CSV.")
    if (encoding := find_encoding(content)) == "cp1252":
        warn(f"{path.name} is read as Western European text. If its names look wrong, save it as CSV UTF-8.")
    return parse_sheet(path, content.decode(encoding, "replace").replace("\0", "").rstrip("\x1a"))


def parse_sheet(path: Path, text: str) -> Sheet:
    lines = re.findall(r"[^\r\n]*(?:\r*\n|\r|$)", text)
    for skipped, line in enumerate(lines):
        delimiter = max(",;\t|", key=line.count)
        if len({_COLUMNS.get(_word(cell)) for cell in line.split(delimiter)} & set(_REQUIRED)) < 2:
            continue
        try:
            headings, *rows = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise SknaError(f"Cannot read {path}: {error}. {_REMEDY}") from error
        columns = _columns(path, headings)
        cleaned = enumerate(([_clean(cell) for cell in row] for row in rows), skipped + 2)
        found = [_line(number, columns, row) for number, row in cleaned if any(row) and not row[0].startswith("```")]
        if found and _is_row_of_units(found[0]):
            found = found[1:]
        if not found:
            raise SknaError(f"{path} has no rows under its headings. Add one for each segment.")
        return Sheet([column for column in columns if column], found, {",": ".", ";": ","}.get(delimiter, ""))
    raise SknaError(f"{path} has no row of headings. {_REMEDY}")


def _is_row_of_units(line: Line) -> bool:
    """Under the headings, and with the units that the columns have anyway."""
    cells = {column: cell.strip("-()[]").casefold() for column, cell in line.cells.items()}
    times_and_rate = [(column, cells[column]) for column in _UNITS if cells.get(column)]
    are_ours = all(_UNITS[column].get(cell) == 1 for column, cell in times_and_rate)
    return bool(times_and_rate) and are_ours and not any(cells[column] for column in _REQUIRED)


def _clean(cell: str) -> str:
    return re.sub("[\u200b\ufeff]", "", cell).strip()


def _word(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", heading).casefold()).strip("_")


def _columns(path: Path, headings: list[str]) -> list[str]:
    """Any other heading is a covariate, unless it looks like a slip that would lose a column's meaning."""
    columns: list[str] = []
    faults = []
    for heading in headings:
        word = _word(heading)
        column = _COLUMNS.get(word) or (word and COVARIATE + word.removeprefix(COVARIATE))
        timed = word.partition("_")[0] in ("start", "end", "onset", "stop", "duration", "rate", "fs")
        if word not in _COLUMNS and (timed or difflib.get_close_matches(word, _COLUMNS, 1, 0.8)):
            faults.append(
                f"The heading '{heading}' is unknown. Use start_s, end_s, rate_hz, unit, channel or pain; "
                f"or {COVARIATE}{word} for a covariate."
            )
        elif column in columns and column not in ("", "notes"):
            faults.append(f"'{heading}' repeats an earlier column. Remove one.")
        columns.append(column)
    faults += [f"The column '{name}' is missing. Add it." for name in _REQUIRED if name not in columns]
    if faults:
        raise SknaError(f"{path} cannot be used. " + " ".join(faults))
    return columns


def _line(number: int, columns: list[str], row: list[str]) -> Line:
    cells = dict.fromkeys(columns, "") | dict(zip(columns, row, strict=False))
    if any(cell for place, cell in enumerate(row) if place >= len(columns) or not columns[place]):
        return Line(number, cells, "it has a cell with no heading. Put quotes around a cell that has a comma")
    if any("\n" in cell or "\r" in cell for column, cell in cells.items() if column != "notes"):
        return Line(number, cells, "a cell runs over several lines. Look for a stray quote")
    return Line(number, cells)
