"""The rows that have come since a script last asked for them."""

import threading
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna.live.sink import Output
from skna.live.streams import Stream

if TYPE_CHECKING:
    import pandas as pd

KEPT_S = 60
_KEPT_EVENTS = 1000  # of a stream that has no rate


class _Queue:
    """The newest rows of one stream, each with its time in front."""

    def __init__(self, stream: Stream) -> None:
        self._most = round(KEPT_S * stream.rate_hz) or _KEPT_EVENTS
        self._parts: deque[NDArray[Any]] = deque()
        self._count = 0
        self.dropped = 0

    def add(self, rows: NDArray[Any]) -> None:
        self._parts.append(rows)
        self._count += len(rows)
        while self._count > self._most:
            oldest = self._parts.popleft()
            surplus = min(self._count - self._most, len(oldest))
            if surplus < len(oldest):
                self._parts.appendleft(oldest[surplus:])
            self._count -= surplus
            self.dropped += surplus

    def frame(self, stream: Stream) -> "pd.DataFrame":
        import pandas as pd

        labels = [channel["label"] for channel in stream.channels]
        rows = np.concatenate(self._parts or [np.empty((0, 1 + len(labels)))])
        types = {"time_s": float} | {label: _type_of(stream, label) for label in labels}
        frame = pd.DataFrame(rows, columns=list(types)).astype(types)
        frame.attrs["dropped"] = self.dropped
        return frame


class Unread(Output):
    """It is filled by the recorder's thread, which never waits for more than a swap."""

    def __init__(self) -> None:
        self._queues: dict[Stream, _Queue] = {}
        self._lock = threading.Lock()

    def add(self, stream: Stream) -> None:
        with self._lock:
            self._queues[stream] = _Queue(stream)

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        with self._lock:
            self._queues[stream].add(np.column_stack([times_s, values]))

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        with self._lock:
            self._queues[stream].add(np.array([[time_s, text]], object))

    def take(self) -> "dict[str, pd.DataFrame]":
        """By the stream's name."""
        with self._lock:
            taken, self._queues = self._queues, {stream: _Queue(stream) for stream in self._queues}
        return {stream.name: queue.frame(stream) for stream, queue in taken.items()}


def _type_of(stream: Stream, label: str) -> type:
    if stream.format == "string":
        return str
    return int if label.startswith("flags") else float
