"""Our own beats.csv, read back after a user has deleted, added, moved or marked beats in it."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from skna.core import Signal, SknaError, warn
from skna.heart.beat_series import BeatSeries, detect_in
from skna.heart.intervals import OF_TIMING, Intervals, Reason, no_reasons
from skna.io import explained, find_encoding

_NEEDED = {"channel", "time_s", "normal"}
# A spreadsheet writes them in its own language.
_YES = {"true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"}
_NO = {"false", "0", "no", "falsch", "faux", "falso", "onwaar"}
_HEAD_BYTES = 1000
_UNCHANGED_MS = 1.5  # a spreadsheet may round the times
_SAME_BEAT_S = 0.05


@dataclass(frozen=True)
class _Row:
    line: int
    time_s: float
    rr_ms: float  # NaN if it is empty, as for an added beat
    normal: bool | None
    reason: str
    quality: float


def is_beat_table(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    with explained(path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    heading = head.decode(find_encoding(head), "replace").partition("\n")[0]
    return {cell.strip(' "\r') for cell in heading.split(_separator(heading))} >= _NEEDED


def read_beat_table(path: Path) -> list[BeatSeries]:
    """One for each channel that it names."""
    by_channel: dict[str, list[_Row]] = defaultdict(list)
    for channel, row in _rows(path):
        by_channel[channel].append(row)
    if not by_channel:
        raise SknaError(f"{path} lists no beats. Give the beats.csv of an analysis that found some.")
    return [_series(path, channel, rows) for channel, rows in by_channel.items()]


def corrected_beats(path: Path, leads: Sequence[Signal], listed: Sequence[BeatSeries]) -> dict[str, BeatSeries]:
    """By the name of the lead, or of the recording's own list of beats, that they stand in for."""
    if not is_beat_table(path):
        cause = "has not the columns channel, time_s and normal" if path.is_file() else "is no file"
        raise SknaError(f"{path} {cause}. Give --beats a copy of the beats.csv that an analysis wrote.")
    named, found = {lead.name: lead for lead in leads}, {}
    names = [*named, *(each.name for each in listed)]
    for series in read_beat_table(path):
        if series.name not in names:
            raise SknaError(
                f"{path} has beats of '{series.name}', but the analysis has {', '.join(names) or 'no ECG'}. "
                "Give the same recording and channels that it came from."
            )
        found[series.name] = _in_lead(path, series, named[series.name]) if series.name in named else series
    return found


def _in_lead(path: Path, series: BeatSeries, lead: Signal) -> BeatSeries:
    """The lead's own gaps hold, whatever the table says."""
    end_s = lead.start_s + len(lead.samples) / lead.fs
    if series.times_s[0] < lead.start_s or series.times_s[-1] > end_s:
        raise SknaError(
            f"{path} has beats from {series.times_s[0]:.1f} to {series.times_s[-1]:.1f} s, but '{lead.name}' lasts "
            f"from {lead.start_s:.1f} to {end_s:.1f} s. Give the beats of this recording."
        )
    detected = detect_in(lead)
    before, after = (np.searchsorted(detected.times_s, series.times_s + way * _SAME_BEAT_S) for way in (-1, 1))
    if (share := np.mean(after > before)) < 0.5:
        warn(f"Only {share:.0%} of the beats in {path.name} are seen in '{lead.name}'. Are they of this recording?")
    return replace(series, gaps_s=detected.gaps_s)


def _separator(heading: str) -> str:
    return max(",;\t", key=heading.count)


def _rows(path: Path) -> Iterator[tuple[str, _Row]]:
    """An added row may leave all but its time empty."""
    with explained(path):
        content = path.read_bytes()
    text = content.decode(find_encoding(content), "replace")
    table = csv.DictReader(io.StringIO(text, newline=""), delimiter=_separator(text.partition("\n")[0]), restval="")
    try:
        rows = [(table.line_num, {str(name).strip(): str(cell).strip() for name, cell in row.items()}) for row in table]
    except csv.Error as error:
        raise SknaError(f"Line {table.line_num} of {path} is no row of a table ({error}). Correct it.") from error
    channel = next((cells["channel"] for _, cells in rows if cells["channel"]), path.name)
    for line, cells in rows:
        if any(cells.values()):
            channel = cells["channel"] or channel
            yield _without_guard(channel), _row(path, line, cells)


def _without_guard(name: str) -> str:
    """A name that would pass for a formula was written with a quote before it."""
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name


def _row(path: Path, line: int, cells: dict[str, str]) -> _Row:
    def wrong(column: str, wanted: str) -> SknaError:
        return SknaError(f"Line {line} of {path} has '{cells[column][:30]}' under {column}. Give {wanted}.")

    def number(column: str) -> float:
        try:
            return float(cells.get(column, "").replace(",", ".") or "nan")
        except ValueError:
            raise wrong(column, "a number") from None

    if not math.isfinite(time_s := number("time_s")):
        raise wrong("time_s", "the beat's time in seconds, or delete the row")
    if (word := cells["normal"].casefold().removesuffix(".0")) and word not in _YES | _NO:
        raise wrong("normal", "True, False or nothing")
    normal = word in _YES if word else None
    return _Row(line, time_s, number("rr_ms"), normal, cells.get("reason", ""), number("quality"))


def _series(path: Path, channel: str, rows: list[_Row]) -> BeatSeries:
    rows = sorted(rows, key=lambda row: row.time_s)
    times_s = np.array([row.time_s for row in rows])
    if (twice := np.flatnonzero(np.diff(times_s) <= 0)).size:
        raise SknaError(
            f"Lines {rows[twice[0]].line} and {rows[twice[0] + 1].line} of {path} have one time. Delete one."
        )
    given = no_reasons(len(rows) - 1)
    given[:] = [_given(row, rr_ms) for row, rr_ms in zip(rows[1:], 1000 * np.diff(times_s), strict=True)]
    Intervals.between(times_s)  # refuses times in another unit
    return BeatSeries(channel, times_s, quality=np.array([row.quality for row in rows]), given=given)


def _given(row: _Row, rr_ms: float) -> str:
    """A verdict stands while its interval is the same. One that rests on timing is made anew, as neighbours change."""
    if row.reason == Reason.GAP and not row.normal:
        return Reason.GAP
    if row.normal is None or abs(row.rr_ms - rr_ms) > _UNCHANGED_MS:
        return Reason.NONE
    if row.normal:
        return Reason.KEEP
    if row.reason in OF_TIMING:
        return Reason.NONE
    return row.reason if row.reason in (Reason.SHAPE, Reason.NOISE) else Reason.HAND
