"""Account for every sample of a run that is not in its streams. Spans are [first, end) in samples."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from skna_device.link import protocol

_CAUSES = {protocol.GAP_MISSED: "missed", protocol.GAP_OVERRUN: "overrun", protocol.GAP_BAD_FRAME: "bad-frame"}


@dataclass(frozen=True)
class Gap:
    first: int
    end: int
    cause: str
    kind: int | None = None  # of the frames that are missing; None if the samples were never captured


class Losses:
    """Frames of each kind come in order, so whatever they skip is missing. Capture's own reports tell why."""

    def __init__(self, units: dict[int, int], report: Callable[[Gap], None]) -> None:
        """`units` has, for each kind of frame, the samples that one lost sample takes with it."""
        self.reached = dict.fromkeys(units, 0)
        self._units = units
        self._report = report
        self._uncaptured: list[Gap] = []
        self._reported = 0
        self._holes: list[Gap] = []
        self._spans: list[list[int]] = []  # lost from any stream; apart and in order

    @property
    def count(self) -> int:
        return sum(end - first for first, end in self._spans)

    def received(self, kind: int, first: int, end: int, cause: str = "backlog") -> None:
        if first > self.reached[kind]:
            self._holes.append(Gap(self.reached[kind], first, cause, kind))
        self.reached[kind] = max(end, self.reached[kind])

    def uncaptured(self, first: int, count: int, code: int) -> None:
        gap = Gap(first, first + count, _CAUSES.get(code, f"code-{code}"))
        if len(self._uncaptured) > self._reported:
            last = self._uncaptured[-1]
            if (last.end, last.cause) == (first, gap.cause):
                gap = Gap(self._uncaptured.pop().first, gap.end, gap.cause)
        self._uncaptured.append(gap)

    def settle(self, known: int, limit: float) -> None:
        """Report the gaps that end before sample `known`, up to which capture has told all. Cut them at `limit`."""
        while self._reported < len(self._uncaptured) and self._uncaptured[self._reported].end < known:
            self._count(self._uncaptured[self._reported], limit)
            self._reported += 1
        due = [hole for hole in self._holes if hole.end < known]
        self._holes = [hole for hole in self._holes if hole.end >= known]
        for hole in due:
            for gap, explained in self._split(hole):
                # The marker of an uncaptured stretch speaks for raw samples; features and EEG lose whole blocks.
                if not explained or hole.kind in (protocol.FEATURES, protocol.EEG):
                    self._count(gap, limit, lost=not explained and hole.kind != protocol.SUMMARY)

    def _split(self, hole: Gap) -> Iterator[tuple[Gap, bool]]:
        assert hole.kind
        unit, at = self._units[hole.kind], hole.first
        for index in range(bisect.bisect(self._uncaptured, at, key=lambda gap: gap.end), len(self._uncaptured)):
            gap = self._uncaptured[index]
            first, end = max(gap.first // unit * unit, at), min(-(-gap.end // unit) * unit, hole.end)
            if first >= hole.end:
                break
            yield Gap(at, first, hole.cause, hole.kind), False
            yield Gap(first, end, gap.cause, hole.kind), True
            at = end
        yield Gap(at, hole.end, hole.cause, hole.kind), False

    def _count(self, gap: Gap, limit: float, lost: bool = True) -> None:
        first, end = gap.first, int(min(gap.end, limit))
        if first >= end:
            return
        self._report(Gap(first, end, gap.cause, gap.kind))
        if lost:
            low = bisect.bisect_left(self._spans, first, key=lambda span: span[1])
            high = bisect.bisect(self._spans, end, key=lambda span: span[0])
            edges = [first, end, *(edge for span in self._spans[low:high] for edge in span)]
            self._spans[low:high] = [[min(edges), max(edges)]]
