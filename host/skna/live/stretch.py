"""An amplifier's samples from one gap to the next: they go through the board's chain, and become timed rows."""

from collections.abc import Mapping

import numpy as np

from skna.board import HostedRun
from skna.core import Floats
from skna.live.amplifier import Amplifier
from skna.live.clocks import CONVERTER_DELAY, Timeline
from skna.live.plan import Plan
from skna.live.sink import Sink
from skna.live.stamps import Stamps
from skna.live.streams import Stream
from skna.live.track import Track
from skna_device.link import protocol

_PAST_END_S = 0.5  # the last rows depend on samples up to this much later
_SHORTEST_SECOND_S = 0.5  # times rise, however the stamps fall back


class StretchClock:
    """The host's time for each sample. It follows the stamps a second at a time, so all streams agree."""

    def __init__(self, stamps: Stamps, amplifier: Amplifier, rate_hz: int, earliest_s: float) -> None:
        self._stamps, self._rate_hz = stamps, rate_hz
        self._per_output = amplifier.description.rate_hz / rate_hz  # the amplifier's samples to one of the board's
        self._first_s, self._timed_s = stamps.time_of(0), 0.0
        later_s = max(earliest_s - self._first_s - amplifier.shift_s(), 0)
        # A timeline takes a sample to be older than its stamp, by a board's delay. Stamps are taken as they are.
        ahead_s = self._first_s + later_s + CONVERTER_DELAY / rate_hz
        self.timeline = Timeline(rate_hz, lambda since_s: since_s + ahead_s + amplifier.shift_s())

    @property
    def measured_rate_hz(self) -> float:
        return self.timeline.measured_rate_hz * self._per_output

    def times(self, first: int, end: int) -> Floats:
        while self.timeline.timed_samples * self._per_output < end:
            self._time_next_second()
        return self.timeline.times(np.arange(first, end) / self._per_output)

    def _time_next_second(self) -> None:
        knot = self.timeline.timed_samples + self._rate_hz
        since_s = self._stamps.time_of(knot * self._per_output) - self._first_s
        self._timed_s = max(since_s, self._timed_s + _SHORTEST_SECOND_S)
        self.timeline.add(knot, self._timed_s)


class Stretch:
    def __init__(
        self, plan: Plan, amplifier: Amplifier, clock: StretchClock, streams: Mapping[int, Stream], sink: Sink
    ) -> None:
        self.clock = clock
        self.samples = 0  # that are in the recording
        self.end_s = clock.timeline.start_s  # when the next sample is due
        self._taken = 0
        self._period_s = 1 / amplifier.description.rate_hz
        self._sink = sink
        self._raw, self._raw_columns = streams.get(protocol.RAW), [number - 1 for number in plan.settings.raw]
        self._run = HostedRun(plan.profile, plan.settings, amplifier.description.rate_hz, amplifier.is_ads1299)
        computed = {kind: stream for kind, stream in streams.items() if kind != protocol.RAW}
        self._track = Track(plan, computed, sink, clock.timeline, "")

    @property
    def askna_uv(self) -> tuple[float, ...]:
        return self._track.askna_uv

    @property
    def is_past_end(self) -> bool:
        return self.end_s > self._sink.end_s + _PAST_END_S

    def add(self, x_uv: Floats) -> None:
        """By sample and channel."""
        if not len(x_uv):
            return
        times_s = self.clock.times(self._taken, self._taken + len(x_uv))
        self._taken += len(x_uv)
        self.end_s = times_s[-1] + self._period_s
        inside = int(times_s.searchsorted(self._sink.end_s - self._period_s / 2))
        self.samples += inside
        if self._raw and inside:
            self._sink.push(self._raw, times_s[:inside], x_uv[:inside, self._raw_columns])
        self._accept(self._run.add(x_uv.T))

    def finish(self) -> None:
        self._accept(self._run.finish())

    def _accept(self, frames: list[tuple[int, bytes]]) -> None:
        for kind, payload in frames:
            self._track.accept(kind, payload)
