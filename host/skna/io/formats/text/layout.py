"""Work out how a text table is written, from its first lines."""

import codecs
import csv
import itertools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from skna.core import SknaError
from skna.io.faults import MAX_CHANNELS

COMMENT_MARKS = ("#", "%", "//")
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf")
_HEAD_BYTES = 1 << 17
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER_CELL = re.compile(r"\d[\s,;|]")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_SHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?])")  # a lost sample, though it starts like a comment
_SETTING = re.compile(r"\s*[#%/]+[^,;\t]*(=|:\s)")  # such as "# Resolution:= 12", which names no column
_BOMS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str  # " " stands for any run of white space
    decimal: str
    first_line: int  # of the data, from 0
    numeric: list[bool]  # for each column
    headings: list[list[str]]  # the rows above the data that have its width
    preamble: list[str]  # every line above the data
    line_bytes: float  # the mean length of a line


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def is_blank(line: str) -> bool:
    """Whether a line holds no sample: it is empty, a comment, or a spreadsheet's row of empty cells."""
    text = line.strip()
    return not text.strip(",;|\t ") or (text.startswith(COMMENT_MARKS) and not _SHEET_ERROR.match(text))


def find_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = find_encoding(head)
    lines = re.split("\r\n|\r|\n", head.decode(encoding, "replace"))
    last = lines.pop() if len(head) == _HEAD_BYTES else ""
    if any("\0" in line for line in lines):
        raise SknaError(f"{path} is not text. Export the recording as CSV.")
    filled_lines = (line for line in reversed([*lines, last]) if not is_blank(line))
    if any(len(_NUMBER_CELL.findall(line)) > 2 * MAX_CHANNELS for line in itertools.islice(filled_lines, 2)):
        raise SknaError(f"{path} has its samples along a line. Transpose it, to a row for each sample.")
    sample = [line for line in lines if not is_blank(line) and re.search(r"\d", line)][-400:]
    if not sample:
        raise SknaError(f"{path} is empty: it has no rows of numbers. Give a table with a row for each sample.")
    delimiter = _delimiter(path, sample, lines)
    rows = [split(line, delimiter) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    columns = [[row[i] for row in rows if row[i].lower() not in MISSING] for i in range(width)]
    numeric = [2 * sum(map(_is_number, cells)) >= max(len(cells), 1) for cells in columns]
    if not any(numeric):
        raise SknaError(f"{path} has no column of numbers. Give a table with a row for each sample.")
    first = _first_data_line(path, lines, delimiter, numeric)
    above = [split(line.strip("\r\n").lstrip("#%/ "), delimiter) for line in lines[:first] if not _SETTING.match(line)]
    filled = sum(map(bool, columns))
    headings = [
        (row + [""] * width)[:width] for row in above if any(row) and filled <= len(row) and not any(row[width:])
    ]
    numbers = [cell for cells, wanted in zip(columns, numeric, strict=True) if wanted for cell in cells]
    decimal = _decimal(path, list(filter(_is_number, numbers)))
    return Layout(encoding, delimiter, decimal, first, numeric, headings, lines[:first], len(head) / len(lines))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def find_encoding(head: bytes) -> str:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page, so only names can come out wrong
    return "utf-8-sig"


def _delimiter(path: Path, sample: list[str], lines: list[str]) -> str:
    bare = [re.sub('"[^"]*"', "0", line).strip(" ") for line in sample]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in bare) > len(bare):
            break
    else:
        return " " if 2 * sum(" " in line for line in bare) > len(bare) else "\t"
    if delimiter != ",":
        return delimiter
    # Commas may be decimal marks, in one column or in several that spaces divide.
    number = r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?"
    if 2 * sum(bool(re.fullmatch(f"{number}( +{number})+", line)) for line in bare) > len(bare):
        return " "
    titles = [line for line in lines if line.strip() and not re.match(r"\s*[-+−]?\d", line)]
    if titles and "," in titles[-1]:
        return ","
    data = [line for line in bare if re.match(r"[-+−]?\d", line)]
    if not all(re.fullmatch(number, line) for line in data):
        return ","
    if any(re.match(r"[-−]0,|[^,]*,0\d", line) for line in data) or (titles and not is_blank(titles[-1])):
        return "\t"
    raise SknaError(
        f"In {path}, '{bare[-1]}' may be two columns or one number with a decimal comma. "
        "Add a first row that names each column."
    )


def _decimal(path: Path, numbers: list[str]) -> str:
    with_comma = [number for number in numbers if "," in number]
    both = [number for number in with_comma if "." in number]
    if both:
        return "," if both[0].rindex(",") > both[0].rindex(".") else "."
    if with_comma and all(map(_MAYBE_THOUSANDS.fullmatch, with_comma)):
        raise SknaError(
            f"In {path}, the comma in '{with_comma[0]}' may mark decimals or thousands. "
            "Save it with a decimal point and no thousands separator."
        )
    return "," if with_comma else "."


def _first_data_line(path: Path, lines: list[str], delimiter: str, numeric: list[bool]) -> int:
    partly_numbers, named = None, False
    for index, line in enumerate(lines):
        if is_blank(line):
            continue
        row = split(line, delimiter)
        if row == ["", *map(str, range(len(row) - 1))]:  # the names that pandas gives unnamed columns
            continue
        cells = [cell for cell, wanted in zip(row, numeric, strict=False) if wanted]
        whole = len(cells) == sum(numeric)
        # A spreadsheet fills up a title's row with empty cells.
        title = not any(cells) and any(cell.lower() not in MISSING for cell in row) and not re.search(r"\d:\d", line)
        if whole and not title and all(_is_number(cell) or cell.lower() in MISSING for cell in cells):
            if partly_numbers is not None:
                raise SknaError(
                    f"Line {partly_numbers + 1} of {path}, '{lines[partly_numbers][:60]}', is neither column names "
                    "nor a row of numbers. Correct or remove it."
                )
            return index
        spoilt = named and any(_SHEET_ERROR.match(cell) or re.search(r"\d[.,．]\d", cell) for cell in cells)
        partly_numbers = index if whole and (spoilt or any(map(_is_number, cells))) else None
        named = whole
    raise SknaError(f"{path} has no whole row of numbers. Give a table with a row for each sample.")
