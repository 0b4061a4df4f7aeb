"""A study's manifest: a row for each segment. All of it is checked before any work."""

import hashlib
import itertools
import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skna.core import Signal, SknaError
from skna.io import COUNTS, Source, files_of, given_microvolts, path_of
from skna.studies.sheet import COVARIATE, Line, Sheet, is_number, parse_sheet, read_sheet

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_IN_MEMORY = Path("The DataFrame")  # as messages name it
SHORTEST_S = 1
_MOST_PAIN = 100  # scales end at 10, or at 100 mm
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "-")
_YES, _NO = ("yes", "true", "1", "wahr", "vrai"), ("", "no", "false", "0", "falsch", "faux")
_BASELINE = re.compile(r"(baseline|rest)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    number: int  # as the spreadsheet counts rows
    subject: str
    file: Path
    condition: str
    span_s: tuple[float, float] | None  # None for the whole file
    fs: float | None
    unit: str | None
    channel: str | None
    pain: float
    covariates: dict[str, float | str | None]  # by column
    synthetic: bool
    samples: Source | None  # those in memory, for which `file` is only a name


@dataclass(frozen=True)
class Manifest:
    path: Path
    rows: list[Row]
    digest: str
    made: Sequence[tuple[object, ...]] = ()  # its table, headings first, if it was made from a folder's markers
    problems: Sequence[str] = ()  # of that folder

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def inputs(self) -> list[Path]:
        return [self.path, *dict.fromkeys(row.file for row in self.rows)]

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(row.condition for row in self.rows))

    @property
    def synthetic(self) -> bool:
        return any(row.synthetic for row in self.rows)

    def control(self, asked: str | None) -> str:
        """By default the first condition that starts with "baseline" or "rest", or else the first of all."""
        conditions = self.conditions
        if len(conditions) < 2:
            raise SknaError(f"{self.path} has only the condition '{conditions[0]}'. Add one to compare it with.")
        if asked is None:
            return next(filter(_BASELINE.match, conditions), conditions[0])
        for condition in conditions:
            if folded(condition) == folded(asked):
                return condition
        raise SknaError(f"There is no condition '{asked}'. Give --control one of: {', '.join(conditions)}.")


def read_manifest(source: "str | os.PathLike[str] | pd.DataFrame") -> Manifest:
    """A CSV file, or a DataFrame with the same columns. Raises one error that names every bad row."""
    if path := path_of(source):
        rows = _check_rows(read_sheet(path), path, path.absolute().parent, {})
        return Manifest(path, rows, hashlib.sha256(path.read_bytes()).hexdigest())
    if not hasattr(source, "columns"):
        raise SknaError(f"A manifest is the path of a CSV file or a DataFrame, not {type(source).__name__}.")
    return check_table(source, _IN_MEMORY)


def check_table(table: "pd.DataFrame", path: Path) -> Manifest:
    """`path` only names it."""
    text, held = _as_text(table)
    rows = _check_rows(parse_sheet(path, text), path, Path.cwd(), held)
    return Manifest(path, rows, hashlib.sha256(text.encode()).hexdigest())


def _as_text(table: "pd.DataFrame") -> tuple[str, dict[str, Source]]:
    """The table as CSV, with a name in each cell that holds samples; and those samples by name."""
    names: dict[int, str] = {}
    held: dict[str, Source] = {}

    def named(cell: Any) -> Any:
        if not isinstance(cell, Sized | Signal) or isinstance(cell, str):
            return cell
        name = names.setdefault(id(cell), f"recording {len(names) + 1}")
        held[name] = cell  # type: ignore[assignment]
        return name

    # A column of whole numbers with an empty cell holds floats, and channel 1 must not become "1.0".
    return table.map(named).to_csv(index=False, float_format="%.15g"), held


def _check_rows(sheet: Sheet, path: Path, folder: Path, held: dict[str, Source]) -> list[Row]:
    numeric = {column: _is_numeric(sheet, column) for column in sheet.columns if column.startswith(COVARIATE)}
    rows = []
    faults: dict[int, list[str]] = defaultdict(list)
    for line in sheet.lines:
        reader = _RowReader(sheet, line)
        row = None if line.fault else reader.row(folder, numeric, held)
        if row and not reader.faults:
            rows.append(row)
        else:
            faults[line.number] += reader.faults or [line.fault]
    for number, fault in itertools.chain(_spellings(sheet), _overlaps(rows)):
        faults[number].append(fault)
    if faults:
        listed = "".join(f"\n  Row {number}: {fault}." for number in sorted(faults) for fault in faults[number])
        raise SknaError(f"{path} has {len(faults)} bad row{'s' * (len(faults) > 1)}, so nothing was computed.{listed}")
    return rows


class _RowReader:
    """Collects all the faults of a row."""

    def __init__(self, sheet: Sheet, line: Line) -> None:
        self._sheet, self._line = sheet, line
        self.faults: list[str] = []

    def row(self, folder: Path, numeric: dict[str, bool], held: dict[str, Source]) -> Row:
        text = self._text
        if self._number("format") not in (None, FORMAT):
            self.faults.append(f"it has format {text('format')}, and this release reads format {FORMAT}. Update skna")
        self.faults += [
            f"it has no {name}. Fill that in, or remove the row"
            for name in ("subject", "file", "condition")
            if not text(name)
        ]
        samples = held.get(text("file"))
        file = folder / text("file").replace("\\", "/")
        if text("file") and samples is None and not _exists(file):
            self.faults.append(f"there is no file {file}. Give its path from the manifest's folder")
        fs, pain = self._number("rate"), self._number("pain")
        if fs is not None and fs <= 0:
            self.faults.append(f"a rate of {fs:g} Hz is impossible. Give the file's, or leave it empty")
        if pain is not None and not 0 <= pain <= _MOST_PAIN:
            self.faults.append(f"a pain score of {pain:g} is impossible. Give 0 to {_MOST_PAIN}, or leave it empty")
        if not _is_unit(text("unit")):
            self.faults.append(
                f"'{text('unit')}' is no unit. Use V, mV or uV; the size of one step, as in 0.5uV; counts; "
                "or ms or s for a list of beats"
            )
        if text("synthetic").casefold() not in _YES + _NO:
            self.faults.append(f"it has '{text('synthetic')}' under synthetic. Write yes or no")
        covariates = {
            column: self._number(column) if is_numeric else None if self._missing(column) else text(column)
            for column, is_numeric in numeric.items()
        }
        return Row(
            self._line.number,
            unicodedata.normalize("NFC", text("subject")),
            file,
            unicodedata.normalize("NFC", text("condition")),
            self._span(),
            fs,
            text("unit") or None,
            text("channel") or None,
            math.nan if pain is None else pain,
            covariates,
            text("synthetic").casefold() in _YES,
            samples,
        )

    def _text(self, column: str) -> str:
        return self._line.cells.get(column, "")

    def _missing(self, column: str) -> bool:
        # A time that is "not available" must not come to mean the whole file.
        return self._text(column).casefold() in (("",) if column in ("start", "end") else _MISSING)

    def _number(self, column: str) -> float | None:
        try:
            return None if self._missing(column) else self._sheet.number(self._text(column), column)
        except ValueError as error:
            self.faults.append(str(error))
            return None

    def _span(self) -> tuple[float, float] | None:
        start_s, end_s = self._number("start"), self._number("end")
        if self._missing("start") != self._missing("end"):
            self.faults.append("it has only one of start and end. Give both, or neither for the whole file")
        if start_s is None or end_s is None:
            return None
        if end_s < start_s + SHORTEST_S:
            self.faults.append(f"it runs from {start_s:g} to {end_s:g} s. A segment lasts at least {SHORTEST_S} s")
        return start_s, end_s


def _is_unit(text: str) -> bool:
    try:
        return text in ("", "s", "ms", COUNTS) or bool(given_microvolts(text))
    except SknaError:
        return False


def _exists(file: Path) -> bool:
    try:
        return bool(files_of(file))
    except OSError:  # such as a name that is too long
        return False


def _is_numeric(sheet: Sheet, column: str) -> bool:
    """If half its cells are numbers, the others are slips, and not levels of a factor."""
    cells = [line.cells[column] for line in sheet.lines if line.cells[column].casefold() not in _MISSING]
    return 2 * sum(map(is_number, cells)) >= len(cells)


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def _spellings(sheet: Sheet) -> Iterator[tuple[int, str]]:
    """Two spellings would split one person, or one condition, in two."""
    for column in ("subject", "condition", *(each for each in sheet.columns if each.startswith(COVARIATE))):
        first: dict[str, tuple[int, str]] = {}
        for line in sheet.lines:
            text = unicodedata.normalize("NFC", line.cells[column])
            number, known = first.setdefault(folded(text), (line.number, text))
            if text != known and text.casefold() not in _MISSING:
                yield line.number, f"its {column} '{text}' is '{known}' in row {number}. Spell it one way"


def _overlaps(rows: list[Row]) -> Iterator[tuple[int, str]]:
    """The same samples cannot be of two people or conditions, nor count twice."""
    earlier: dict[tuple[Path, str | None], list[Row]] = defaultdict(list)
    for row in rows:
        others = earlier[row.file.resolve(), row.channel]
        start_s, end_s = row.span_s or (-math.inf, math.inf)
        for other in others:
            other_start_s, other_end_s = other.span_s or (-math.inf, math.inf)
            alike = (other.subject, other.condition) == (row.subject, row.condition)
            if other.span_s == row.span_s or (not alike and start_s < other_end_s and other_start_s < end_s):
                yield row.number, f"it uses the same samples as row {other.number}. Check its file, start and end"
                break
        others.append(row)
