"""Work out how a text table is written, from its first lines."""

import csv
import itertools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from skna.core import SknaError
from skna.io.faults import MAX_CHANNELS
from skna.io.formats.text import numbers
from skna.io.formats.text.numbers import MISSING, SHEET_ERROR
from skna.io.formats.text.source import HEAD_BYTES, find_encoding, head_of
from skna.io.units import is_unit

_COMMENT_MARKS = ("#", "%", "//", "```")
_NUMBER_CELL = re.compile(r"\d[\s,;|]")
_GROUPED_WITH_DECIMAL_COMMA = re.compile(r"[-−]?[1-9]\d{0,2}([.\s'’]\d{3})+(,\d+)?")
_SAMPLE_LINES = 400
# Empatica puts the recording's start where a name belongs, and PhysioNet the interval where a unit does.
_HEADING_WITH_NUMBER = re.compile(r"[\d.]+, ?IBI|'[\d.]+ sec',.*")


@dataclass(frozen=True)
class Layout:
    delimiter: str  # " " stands for any run of white space
    decimal: str
    numeric: list[bool]  # for each column
    cell_units: list[str]  # for each column, the unit that stands beside its numbers
    preamble: list[str]  # every line above the data
    doubt: str = ""  # why the marks could be read in another way, with the remedy


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def is_blank(line: str) -> bool:
    """Whether a line holds no sample: it is empty, a comment, or a spreadsheet's row of empty cells."""
    text = line.strip()
    return not text.strip(",;|\t \x1a") or (text.startswith(_COMMENT_MARKS) and not SHEET_ERROR.match(text))


def head_lines(path: Path) -> list[str]:
    head = head_of(path)
    lines = re.split("\r\n|\r|\n", head.decode(find_encoding(head), "replace"))
    cut = lines.pop() if len(head) == HEAD_BYTES else ""
    if any("\0" in line for line in lines):
        raise SknaError(f"{path} is not text. Export the recording as CSV.")
    filled_lines = (line for line in reversed([*lines, cut]) if not is_blank(line))
    if any(len(_NUMBER_CELL.findall(line)) > 2 * MAX_CHANNELS for line in itertools.islice(filled_lines, 2)):
        raise SknaError(f"{path} has its samples along a line. Transpose it, to a row for each sample.")
    return lines


def find_layout(path: Path, lines: list[str]) -> Layout:
    with_digits = [line for line in lines if not is_blank(line) and re.search(r"\d", line)]
    sample = with_digits[-_SAMPLE_LINES:]
    if not sample:
        raise SknaError(f"{path} is empty: it has no rows of numbers. Give a table with a row for each sample.")
    delimiter, doubt = _delimiter(path, sample, lines)
    rows = [split(line, delimiter) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    columns = [[numbers.split_number(row[i]) for row in rows if row[i].lower() not in MISSING] for i in range(width)]
    numeric = [2 * sum(map(bool, cells)) >= max(len(cells), 1) for cells in columns]
    units = [Counter(cell[1] for cell in cells if cell).most_common(1) for cells in columns]
    cell_units = [commonest[0][0] if commonest else "" for commonest in units]
    first = _first_data_line(path, lines, delimiter, numeric, cell_units)
    decimal, doubtful = _decimal(lines[first:], delimiter, numeric)
    if doubtful:
        doubt = (
            f"In {path}, the comma in '{doubtful}' may mark decimals or thousands. "
            "Save it with a decimal point and no thousands separator."
        )
    return Layout(delimiter, decimal, numeric, cell_units, lines[:first], doubt)


def _delimiter(path: Path, sample: list[str], lines: list[str]) -> tuple[str, str]:
    """With the doubt about it, if there is one. A single column counts as divided by tabs."""
    bare = [re.sub('"[^"]*"', "0", line).strip(" ") for line in sample]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in bare) > len(bare):
            return (delimiter, "") if delimiter != "," else _role_of_commas(path, bare, lines)
    spaced = [line for line in bare if " " in line]
    # "934 ms" and "1 071" are each one number, and a date with its time is one cell.
    one_cell = [
        line for line in spaced if numbers.split_number(line) or re.fullmatch(r"[\d./-]+ [\d:.+]+:[\d.]+", line)
    ]
    is_one_column = len(one_cell) > 0.9 * len(spaced) and any(re.search(r"[^\d .-]| 0\d\d", line) for line in one_cell)
    return " " if 2 * len(spaced) > len(bare) and not is_one_column else "\t", ""


def _role_of_commas(path: Path, bare: list[str], lines: list[str]) -> tuple[str, str]:
    """They may be decimal marks, in one column or in several that spaces divide."""
    number = r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?"
    if 2 * sum(bool(re.fullmatch(f"{number}( +{number})+", line)) for line in bare) > len(bare):
        return " ", ""
    titles = [line for line in lines if line.strip() and not re.match(r"\s*[-+−]?\d", line)]
    if titles and "," in titles[-1]:
        return ",", ""
    data = [line for line in bare if re.match(r"[-+−]?\d", line)]
    grouped = [line for line in data if not re.fullmatch(number, line)]
    if 2 * len(grouped) > len(data) or not all(map(_GROUPED_WITH_DECIMAL_COMMA.fullmatch, grouped)):
        return ",", ""
    if grouped or any(re.match(r"[-−]0,|[^,]*,0\d", line) for line in data) or (titles and not is_blank(titles[-1])):
        return "\t", ""
    before_comma = [int(line.partition(",")[0].replace("−", "-")) for line in data]
    counts_rows = all(a < b for a, b in itertools.pairwise(before_comma))
    doubt = (
        f"In {path}, '{bare[-1]}' may be two columns or one number with a decimal comma. "
        "Add a first row that names each column."
    )
    return "," if counts_rows else "\t", doubt


def _decimal(lines: list[str], delimiter: str, numeric: list[bool]) -> tuple[str, str]:
    """A few rows mostly tell. Thousands may show only at the peaks, so then all are searched."""
    for some in (lines[:_SAMPLE_LINES], lines):
        rows = [row for line in some if not is_blank(line) and len(row := split(line, delimiter)) >= len(numeric)]
        cells = [[numbers.split_number(row[i]) for row in rows] for i, wanted in enumerate(numeric) if wanted]
        digits = [[cell[0] for cell in column if cell] for column in cells]
        if any(re.search(r"[.,](\d{1,2}|\d{4,})$|^-?0[.,]", number) for column in digits for number in column):
            break
    return numbers.decimal_mark(digits)


def _first_data_line(path: Path, lines: list[str], delimiter: str, numeric: list[bool], units: list[str]) -> int:
    partly_numbers, above = None, None
    for index, line in enumerate(lines):
        row = split(line, delimiter)
        if is_blank(line) or _is_numbered_heading(row, lines[index + 1 : index + 2]):
            continue
        if not any(numeric):
            if re.search(r"\d:\d\d", line):  # times of beats may be all that there is
                return index
            continue
        cells = [(cell, unit) for cell, unit, wanted in zip(row, units, numeric, strict=False) if wanted]
        texts = [cell for cell, _ in cells]
        are_numbers = [_is_number(cell, unit) for cell, unit in cells]
        whole = len(cells) == sum(numeric)
        # A spreadsheet fills up a title's row with empty cells.
        title = not any(texts) and any(cell.lower() not in MISSING for cell in row) and not re.search(r"\d:\d", line)
        if whole and not title and all(ok or t.lower() in MISSING for ok, t in zip(are_numbers, texts, strict=True)):
            if partly_numbers is not None:
                raise SknaError(
                    f"Line {partly_numbers + 1} of {path}, '{lines[partly_numbers][:60]}', is neither column names "
                    "nor a row of numbers. Correct or remove it."
                )
            return index
        spoilt = whole and above is not None and any(map(_is_spoilt, texts, above))
        is_doubtful = whole and (spoilt or any(are_numbers)) and not _HEADING_WITH_NUMBER.fullmatch(line.strip())
        partly_numbers, above = index if is_doubtful else None, texts if whole else None
    what = "whole row" if any(numeric) else "column"
    raise SknaError(f"{path} has no {what} of numbers. Give a table with a row for each sample.")


def _is_number(cell: str, unit: str) -> bool:
    """A title such as "1000 Hz" is none, unless the column's cells have that unit."""
    parts = numbers.split_number(cell)
    return parts is not None and parts[1] in ("", unit)


def _is_spoilt(cell: str, above: str) -> bool:
    """Whether a cell under a name is a number that went wrong, and not the true name under a title."""
    if SHEET_ERROR.match(cell) or re.match(r"[^:=]*(\d[.,]\d| \d{3,}$)", cell):
        return True
    unit = re.search(r"[(\[](.+)[)\]]$", above)
    return bool(unit and is_unit(unit[1]) and re.fullmatch(r"\w+ -?\d+", cell))


def _is_numbered_heading(row: list[str], following: list[str]) -> bool:
    """The names that pandas gives unnamed columns, with or without its index before them."""
    if row == ["", *map(str, range(len(row) - 1))]:
        return True
    return len(row) > 2 and row == list(map(str, range(len(row)))) and any("." in line for line in following)
