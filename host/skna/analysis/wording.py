"""Labels, lists and numbers as they stand in a sentence."""

import unicodedata
from collections.abc import Sequence

from skna.analysis.segments import Segment

_LONGEST_LABEL = 40
_MOST_LISTED = 4


def quoted(label: str) -> str:
    one_line = "".join(each if each.isprintable() or each == "\u200c" else " " for each in label).strip()
    short = one_line if len(one_line) <= _LONGEST_LABEL else one_line[: _LONGEST_LABEL - 1] + "…"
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
