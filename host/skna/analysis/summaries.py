"""A board's rows, and its summaries of the seconds whose rows a drop-out took."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skna.analysis.artefacts import Mask
from skna.analysis.indices import Index, Moments
from skna.analysis.segments import Segment, within
from skna.board import ROWS_PER_S
from skna.core import MICROVOLTS, Floats, Recording, Signal

_ONLY_SUMMARIES = "only the board's summaries of each second were kept"
_WITH_SUMMARIES = "with the board's summaries of seconds whose rows were lost"
_WITHOUT_SUMMARIES = "without the seconds of which only a mean was kept"
_ROW_KINDS = ("iskna", "tvskna", "flags")


@dataclass(frozen=True)
class Seconds:
    """Summaries that stand in for rows."""

    rows: NDArray[np.int_]  # (second, row): those that each is of
    means: Floats
    spreads: tuple[Floats, Floats] | None = None  # SDs and maxima, which the board keeps only of plain iSKNA

    @classmethod
    def none(cls) -> "Seconds":
        return cls(np.empty((0, ROWS_PER_S), int), np.empty(0))

    @classmethod
    def of(cls, rows: Signal, flags: Signal, mean: Signal, *spreads: Signal, earlier_s: float = 0) -> "Seconds":
        """The clean ones that most of their rows are missing from. Each is timed `earlier_s` after its middle."""
        middles_s = mean.start_s - earlier_s + np.arange(len(mean.samples)) / mean.fs
        firsts = np.rint((middles_s - rows.start_s) * rows.fs - (ROWS_PER_S - 1) / 2).astype(int)
        ends = firsts + ROWS_PER_S
        missing = np.append(0, np.isnan(rows.samples).cumsum())
        is_lost = missing.take(ends, mode="clip") - missing.take(firsts, mode="clip") > ROWS_PER_S / 2
        chosen = is_lost & (firsts >= 0) & (ends <= len(rows.samples))
        chosen &= (flags.samples == 0) & np.isfinite(mean.samples)
        pair = (spreads[0].samples[chosen], spreads[1].samples[chosen]) if spreads else None
        return cls(firsts[chosen, None] + np.arange(ROWS_PER_S), mean.samples[chosen], pair)


class Form:
    """One form of a board's envelope: its unflagged rows outside `cut`, and the summaries where those were lost."""

    def __init__(self, name: str, rows: Signal, seconds: Seconds, cut: Mask, why_not: str = "") -> None:
        self.name, self.why_not = name, why_not
        self._rows, self._seconds = rows, seconds
        self._kept = np.isfinite(rows.samples) & ~cut
        self._counts = np.count_nonzero(~cut[seconds.rows], axis=1)  # of the rows that each summary is the mean of

    def indices(self, segment: Segment, only: Mask | None = None, why_none: str = "") -> tuple[list[Index], float]:
        """The maximum, mean and SD; and the seconds that the mean rests on. `only` may leave more rows out."""
        of_rows, of_all = self._moments(segment, only)
        why_not = self.why_not or why_none
        largest, _, sd = (of_all if self._seconds.spreads else of_rows).indices(self.name, MICROVOLTS, why_not)
        _, mean, _ = of_all.indices(self.name, MICROVOLTS, why_not)
        if of_all.count > of_rows.count:
            lacking = _WITHOUT_SUMMARIES if of_rows.count else _ONLY_SUMMARIES
            note = _WITH_SUMMARIES if self._seconds.spreads else lacking
            largest, mean, sd = replace(largest, note=note), replace(mean, note=_WITH_SUMMARIES), replace(sd, note=note)
        return [largest, mean, sd], of_all.count / self._rows.fs

    def _moments(self, segment: Segment, only: Mask | None) -> tuple[Moments, Moments]:
        """Of the rows alone, and with the summaries. A second counts once, and only if all of it is in the segment."""
        of_rows, of_all, seconds = Moments(), Moments(), self._seconds
        if self.why_not:
            return of_rows, of_all
        part = within(segment, self._rows.start_s, self._rows.fs)
        values, kept = self._rows.samples[part], self._kept[part] & (True if only is None else only[part])
        of_rows.add(values[kept])
        for at in range(*np.searchsorted(seconds.rows[:, 0], [part.start, part.stop - ROWS_PER_S + 1])):
            if self._counts[at] and (only is None or only[seconds.rows[at]].all()):
                sd, largest = (each[at] for each in seconds.spreads) if seconds.spreads else (0, -math.inf)
                count = int(self._counts[at])
                of_all.pool(count, float(seconds.means[at]), count * float(sd) ** 2, float(largest))
                kept[seconds.rows[at] - part.start] = False
        of_all.add(values[kept])
        return of_rows, of_all


def with_rows_to_the_end(recording: Recording) -> Recording:
    """If it ended in a drop-out, its rows stop before its summaries do. They get a gap up to there."""
    ends_s = {
        each.name.partition("@")[2]: each.start_s + (len(each.samples) - 0.5) / each.fs
        for each in recording
        if each.name.startswith("summary_flags_")
    }

    def padded(rows: Signal) -> Signal:
        end_s = ends_s.get(rows.name.partition("@")[2], rows.start_s)
        lacking = math.ceil((end_s - rows.start_s) * rows.fs) - len(rows.samples)
        if rows.kind not in _ROW_KINDS or lacking < ROWS_PER_S:
            return rows
        return replace(rows, samples=np.append(rows.samples, np.full(lacking, np.nan)))

    return replace(recording, signals=tuple(map(padded, recording)))
