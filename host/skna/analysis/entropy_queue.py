"""Entropies are half of an analysis's work, so a second thread counts them while the first goes on."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from skna.analysis.indices import Index, entropies
from skna.analysis.results import SegmentResult
from skna.core import Floats

_MOST_JOBS, _MOST_SAMPLES = 100, 1_000_000  # that may wait: about one chunk's worth


class EntropyQueue:
    """A segment gets its entropies in the order in which they were asked for, and has them all after `finish`."""

    def __init__(self, entropy: str) -> None:
        self._entropy = entropy
        self._worker = ThreadPoolExecutor(1)
        self._waiting: deque[tuple[SegmentResult, int, Future[list[Index]]]] = deque()

    def add(self, result: SegmentResult, envelope: str, y: Floats, why_not: str) -> None:
        self._waiting.append((result, len(y), self._worker.submit(entropies, envelope, y, self._entropy, why_not)))
        while len(self._waiting) > _MOST_JOBS or sum(count for _, count, _ in self._waiting) > _MOST_SAMPLES:
            self._collect()

    def finish(self) -> None:
        while self._waiting:
            self._collect()
        self._worker.shutdown()

    def _collect(self) -> None:
        result, _, counting = self._waiting.popleft()
        result.indices += counting.result()
