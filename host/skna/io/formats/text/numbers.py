"""Numbers as people and spreadsheets write them: with either decimal mark, thousands apart, or a unit beside them."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence

from skna.io.units import is_unit

MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "infinity", "-infinity")
SHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?])")  # a lost sample, though it starts like a comment
_PLAIN = re.compile(r"-?\d+[.,]?\d*", re.ASCII)
_WRITTEN = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?) ?(\D.*)?", re.ASCII)
_SPACED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([ '’]\d{3})+(?!\d)")
_ACCOUNTED = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # negative, as accountants write it
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_MANY = 5
_WELL_FORMED = {
    decimal: re.compile(rf"[-+]?([1-9]\d{{0,2}}([{thousands}]\d{{3}})+|\d*)([{decimal}]\d*)?([eE][-+]?\d+)?")
    for decimal, thousands in (".,", ",.")
}
_is_unit = functools.lru_cache(256)(is_unit)


def split_number(cell: str) -> tuple[str, str] | None:
    """Its digits with their sign and marks, and its unit; or None if it is no number."""
    if _PLAIN.fullmatch(cell):
        return cell, ""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    text = _SPACED.sub(lambda group: re.sub(r"\D", "", group[0]), text)
    if negative := _ACCOUNTED.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    match = _WRITTEN.fullmatch(text)
    if not match or not any(form.fullmatch(match[1]) for form in _WELL_FORMED.values()):
        return None
    return None if match[2] and not _is_unit(match[2]) else (match[1], match[2] or "")


def value(cell: str, decimal: str, unit: str = "") -> float:
    """NaN for a cell that is missing. Raises ValueError for one that is no number, or has another unit."""
    if cell.strip().lower() in MISSING:
        return math.nan
    parts = split_number(cell)
    if not parts or parts[1] not in ("", unit) or not _WELL_FORMED[decimal].fullmatch(parts[0]):
        raise ValueError(cell)
    return float(parts[0].replace("," if decimal == "." else ".", "").replace(",", "."))


def decimal_mark(columns: Sequence[Sequence[str]]) -> tuple[str, str]:
    """The mark, from the digits of each column; and a number that leaves it in doubt, if it is."""
    marked = [number for column in columns for number in column if "," in number or "." in number]
    telling = [number for number in marked if not _MAYBE_THOUSANDS.fullmatch(number)]
    if telling:
        number = next((number for number in telling if "," in number), telling[0])
        last = max(".,", key=number.rfind)
        return _other(last) if number.count(last) > 1 else last, ""
    for column in columns:
        # Beside 934, "1.071" is a thousand: no format writes three decimals in one cell and none in the next.
        grouped = [number for number in column if _MAYBE_THOUSANDS.fullmatch(number)]
        whole = {number for number in column if number.lstrip("+-").isdigit()}
        if grouped and (len(whole) >= _MANY or any(map(_HUNDREDS.fullmatch, whole))):
            return _other(grouped[0][-4]), ""
    doubtful = next((number for number in marked if "," in number), "")
    return "," if doubtful else ".", doubtful


def _other(mark: str) -> str:
    return "," if mark == "." else "."
