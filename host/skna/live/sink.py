"""Where the streams of all boards go, on one clock that starts with the recording."""

import datetime
import math
from collections.abc import Sequence

from skna.core import Floats
from skna.live.streams import Stream, marker_stream


class Output:
    """Takes a recording's streams. Each kind overrides what it needs."""

    def begin(self, origin_s: float, began: datetime.datetime) -> None:
        """The recording's 0 s, on the host's clock and in the calendar."""

    def add(self, stream: Stream) -> None:
        pass

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        """`values` has a row for each time."""

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        pass

    def flush(self) -> None:
        """Make what has come outlast this process."""

    def sync(self) -> None:
        """Make what was flushed outlast a power cut."""

    def close(self) -> None:
        pass


class Sink:
    """It takes times on the host's clock, and passes on seconds since the first sample."""

    def __init__(self, outputs: Sequence[Output], seconds: float = math.inf) -> None:
        self.outputs = outputs
        self.origin_s = math.inf
        self.seconds = seconds
        self._markers: Stream | None = None

    @property
    def begun(self) -> bool:
        return self.origin_s < math.inf

    @property
    def end_s(self) -> float:
        return self.origin_s + self.seconds if self.begun else math.inf

    def begin(self, origin_s: float, began: datetime.datetime, source_id: str) -> None:
        """The first board to deliver sets the origin."""
        if not self.begun:
            for output in self.outputs:
                output.begin(origin_s, began)
            self.origin_s = origin_s
            self._markers = marker_stream(source_id)
            self.add(self._markers)

    def add(self, stream: Stream) -> None:
        for output in self.outputs:
            output.add(stream)

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        for output in self.outputs:
            output.push(stream, times_s - self.origin_s, values)

    def mark(self, time_s: float, text: str) -> None:
        assert self._markers, "begin first"
        for output in self.outputs:
            output.mark(self._markers, time_s - self.origin_s, text)
