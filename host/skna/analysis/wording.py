"""Labels, lists and numbers as they stand in a sentence."""

import unicodedata
from collections.abc import Sequence

from skna.analysis.segments import Segment

_LONGEST_LABEL = 40
_MOST_LISTED = 4
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian, Indic scripts and emoji


def shortened(label: str, most: int = _LONGEST_LABEL) -> str:
    """It keeps both ends, since the labels of one experiment often differ only in the last word."""
    one_line = "".join(each if each.isprintable() or each in _JOINERS else " " for each in label).strip()
    return one_line if len(one_line) <= most else f"{one_line[: 2 * most // 3]}…{one_line[1 - most // 3 :]}"


def quoted(label: str) -> str:
    short = shortened(label)
    # After Arabic or Hebrew, a left-to-right mark keeps the number that follows in its place.
    return f'"{short}"' + "\u200e" * any(unicodedata.bidirectional(each) in ("R", "AL") for each in short)


def listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def signed(percent: float) -> str:
    return f"{round(percent):+d}%"


def span(segment: Segment, between: str = "–") -> str:
    return f"{round(segment.start_s, 1) + 0.0:.13g}{between}{round(segment.end_s, 1):.13g}"
