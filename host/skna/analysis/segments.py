"""The stretches of time that get indices: from markers, a table, or fixed windows."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skna.analysis.markers import users_markers
from skna.core import Event, SknaError, warn
from skna.io import find_encoding

WINDOW_S = 20  # the papers' longest segment
HEART_WINDOW_S = 300  # the standard of short-term HRV, for a recording without SKNA
BEFORE_MARKERS = "(before the first marker)"
_MOST = 100_000
_MOST_BYTES = 10_000_000
_SHORTEST_S = 1
_BASELINE = re.compile(r"\s*(baseline|rest(ing)?)(?![a-z])", re.IGNORECASE)
_HEADINGS = {
    "label": ("label", "condition", "name", "segment"),
    "start": ("start", "onset"),
    "end": ("end", "stop"),
    "duration": ("duration",),
}


@dataclass(frozen=True)
class Segment:
    label: str
    start_s: float
    end_s: float


SegmentsFrom = str | list[Segment] | None


def within(segment: Segment, start_s: float, rate_hz: float) -> slice:
    first, end = (max(math.ceil((at_s - start_s) * rate_hz - 1e-3), 0) for at_s in (segment.start_s, segment.end_s))
    return slice(first, end)


def choose(
    source: SegmentsFrom, window_s: float | None, events: Sequence[Event], whole: Segment, usual_s: float = WINDOW_S
) -> list[Segment]:
    """`source` is "markers", "windows", a file or segments. By default, the markers if there are any."""
    if window_s is not None and not _SHORTEST_S <= window_s < math.inf:
        raise SknaError(f"A window of {window_s:g} s is not possible. Give {_SHORTEST_S} s or more.")
    marks = _marks_inside(events, whole)
    if source == "markers" and not marks:
        raise SknaError("The recording has no markers. Give --segments a file, or use windows.")
    if are_windows(source, window_s, events, whole):
        length_s = window_s or usual_s
        count = min(int((whole.end_s - whole.start_s + 0.01) / length_s), _MOST + 1)
        segments = [
            Segment(str(n + 1), whole.start_s + n * length_s, whole.start_s + (n + 1) * length_s) for n in range(count)
        ]
    elif source in (None, "markers"):
        segments = _from_markers(marks, window_s, whole)
    else:
        segments = source if isinstance(source, list) else read_table(Path(str(source)))
        for segment in segments:
            if segment.start_s < whole.start_s - _SHORTEST_S or segment.end_s > whole.end_s + _SHORTEST_S:
                raise SknaError(
                    f"Segment '{segment.label}', {_span(segment.start_s, segment.end_s)} s, lies outside the "
                    f"recording's {_span(whole.start_s, whole.end_s)} s. Give times in seconds on the file's clock."
                )
    if len(segments) > _MOST:
        raise SknaError(f"There are over {_MOST} segments. Use longer ones, or cut the recording.")
    return segments


def are_windows(source: SegmentsFrom, window_s: float | None, events: Sequence[Event], whole: Segment) -> bool:
    is_marked = any(mark.time_s > whole.start_s + 1 for mark in _marks_inside(events, whole))
    return source == "windows" or (source is None and (window_s is not None or not is_marked))


def _marks_inside(events: Sequence[Event], whole: Segment) -> list[Event]:
    return [m for m in users_markers(events) if whole.start_s - _SHORTEST_S < m.time_s < whole.end_s - _SHORTEST_S]


def _span(start_s: float, end_s: float) -> str:
    return f"{round(start_s, 3):.13g}-{round(end_s, 3):.13g}"


def _from_markers(marks: list[Event], window_s: float | None, whole: Segment) -> list[Segment]:
    """Each runs to the next marker, or for the window."""
    ends_s = [mark.time_s + window_s for mark in marks] if window_s else [*(m.time_s for m in marks[1:]), whole.end_s]
    found = [
        Segment(m.label, max(m.time_s, whole.start_s), min(end_s, whole.end_s))
        for m, end_s in zip(marks, ends_s, strict=True)
    ]
    segments = [segment for segment in found if segment.end_s - segment.start_s >= _SHORTEST_S]
    if len(segments) < len(found):
        warn(f"{len(found) - len(segments)} markers are within 1 s of the next, and start no segment. Give --window S.")
    if not window_s and marks[0].time_s >= whole.start_s + _SHORTEST_S:
        segments.insert(0, Segment(BEFORE_MARKERS, whole.start_s, marks[0].time_s))
    return segments


def find_baseline(asked: str | None, segments: Sequence[Segment], whole: Segment) -> list[Segment]:
    """`asked` is a label or START:END. By default, the segments whose labels start with "baseline" or "rest"."""
    if asked is None:
        return [segment for segment in segments if _BASELINE.match(segment.label)]
    if labelled := [segment for segment in segments if segment.label.strip().casefold() == asked.strip().casefold()]:
        return labelled
    match = re.fullmatch(r"(-?\d+\.?\d*):(\d+\.?\d*)", asked)
    if match and whole.start_s - 1 <= float(match[1]) <= float(match[2]) - _SHORTEST_S <= whole.end_s:
        return [Segment("baseline", float(match[1]), float(match[2]))]
    labels = ", ".join(list(dict.fromkeys(segment.label for segment in segments))[:12])
    raise SknaError(
        f"'{asked}' is no segment's label ({labels}), nor START:END within the recording. Give one of those."
    )


def read_table(path: Path) -> list[Segment]:
    """With the columns label, start, and end or duration, in seconds."""
    remedy = "Give a table with the columns label, start_s and end_s."
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise SknaError(f"'{path}' is not 'markers', 'windows', or a small file. {remedy}")
    content = path.read_bytes()
    lines = content.decode(find_encoding(content), "replace").replace("\0", "").splitlines(keepends=True)
    for skipped, line in enumerate(lines):
        delimiter = max(",;\t|", key=line.count)
        names = [_column(cell) for cell in line.split(delimiter)]
        if "start" in names and {"end", "duration"} & set(names):
            reader = csv.reader(lines[skipped + 1 :], delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(skipped + 1 + reader.line_num, row) for row in reader if "".join(row).strip()]
            except csv.Error as error:
                raise SknaError(f"Cannot read {path}: {error}. {remedy}") from error
            if rows:
                return [_row(names, row, f"Line {number} of {path}") for number, row in rows]
    raise SknaError(f"{path} has no segments under the headings start and end. {remedy}")


def from_rows(table: Any) -> list[Segment]:
    """A DataFrame with the columns of `read_table`, or rows of label, start and end."""
    if hasattr(table, "columns"):
        names, rows = [_column(str(name)) for name in table.columns], table.astype(object).to_numpy().tolist()
    else:
        names, rows = ["label", "start", "end"], list(table)
    whole = all(isinstance(row, list | tuple) and len(row) == len(names) for row in rows)
    if not (rows and whole and "start" in names and {"end", "duration"} & set(names)):
        raise SknaError("Give segments as rows of (label, start_s, end_s), or as a DataFrame with those columns.")
    return [_row(names, list(map(str, row)), f"Segment {number}") for number, row in enumerate(rows, 1)]


def _column(heading: str) -> str:
    word = re.sub(r"[\s_]*(\(s\)|\[s\]|(?<=[\s_])(s|sec))$", "", heading.strip().strip('"').strip().casefold())
    return next((name for name, words in _HEADINGS.items() if word in words), "")


def _row(names: list[str], row: list[str], where: str) -> Segment:
    if "".join(row[len(names) :]).strip():
        raise SknaError(f"{where} has more cells than there are headings. Put quotes around a cell that has a comma.")
    cells = dict(zip(names, map(str.strip, row), strict=False))

    def seconds(name: str) -> float:
        text = cells.get(name, "")
        if not re.fullmatch(r"-?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text, re.ASCII) or re.fullmatch(
            r"[1-9]\d{0,2},\d{3}", text
        ):
            raise SknaError(f"{where} has '{text[:30]}' for its {name}. Give seconds, as in 1234.5.")
        return float(text.replace(",", "."))

    start_s = seconds("start")
    end_s = seconds("end") if "end" in names else start_s + seconds("duration")
    if end_s < start_s + _SHORTEST_S:
        raise SknaError(f"{where} runs from {start_s:g} to {end_s:g} s. A segment lasts at least {_SHORTEST_S} s.")
    return Segment(cells.get("label") or _span(start_s, end_s), start_s, end_s)
