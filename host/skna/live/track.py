"""One run of one board: its frames become timed rows in physical units, and markers."""

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.board import ROWS_PER_S, row_centres, step_uv, sum_step_uv
from skna.core import Floats, warn
from skna.live import payloads
from skna.live.clocks import CONVERTER_DELAY, Timeline
from skna.live.losses import Gap, Losses
from skna.live.plan import Plan
from skna.live.sensors.readers import READERS
from skna.live.sensors.rows import Rows
from skna.live.sink import Sink
from skna.live.streams import Stream, gap_text
from skna_device.dsp.chain import ROWS_PER_BLOCK
from skna_device.dsp.kernels import MOBILITY_BITS
from skna_device.link import protocol

_SOURCES = {protocol.FROM_BUTTON: "button", protocol.FROM_TRIGGER: "trigger"}
_AHEAD_S = 2  # of the newest summary, which comes each second


class Track:
    def __init__(self, plan: Plan, streams: Mapping[int, Stream], sink: Sink, timeline: Timeline, suffix: str) -> None:
        """`suffix` tells this board's markers from another's."""
        self.timeline = timeline
        self.end: int | None = None  # set by `finish`
        self.askna_uv: tuple[float, ...] = ()  # of the newest second
        self._plan = plan
        self._streams = streams
        self._sink = sink
        self._suffix = suffix
        self._rate_hz = rate_hz = plan.profile.rate_hz
        units = {protocol.FEATURES: plan.block, protocol.RAW: 1, protocol.SUMMARY: rate_hz, protocol.EEG: plan.block}
        self.losses = Losses({kind: units[kind] for kind in streams if kind in units}, self._mark_gap)
        self._steps_uv = {
            kind: np.array([step_uv(plan.settings.gains[number - 1]) for number in numbers])
            for kind, numbers in ((protocol.RAW, plan.settings.raw), (protocol.EEG, plan.settings.eeg))
        }
        self._sensors = {
            kind: READERS[kind](Rows(stream, rate_hz, timeline, sink, self._limit), rate_hz, timeline, suffix)
            for kind, stream in streams.items()
            if kind in READERS
        }
        self._last_beat_s = math.nan
        self._early: list[tuple[int, bytes, str]] = []  # frames that wait for a summary to time them
        self._cause = ""

    @property
    def reached(self) -> int:
        return max(self.losses.reached.values())

    @property
    def sensor_faults(self) -> dict[str, str]:
        return {reader.sensor.name: reader.fault for reader in self._sensors.values() if reader.fault}

    def accept(self, kind: int, payload: bytes, cause: str = "backlog") -> None:
        """`cause` is that of any samples that this frame skips. Frames of an unknown kind are ignored."""
        if kind == protocol.SUMMARY:
            first, ready_s, _, _ = payloads.summary(payload, 0)
            self.timeline.add(first + self._rate_hz - 1, ready_s)
            early, self._early = self._early, []
            for frame in early:
                self.accept(*frame)
        elif not self._is_timed(payload):
            self._early.append((kind, payload, cause))
            return
        self._take(kind, payload, cause)

    def _is_timed(self, payload: bytes) -> bool:
        """The converter's rate is unknown before the first summary, and may have moved during a long gap."""
        timed, first = self.timeline.timed_samples, int.from_bytes(payload[: protocol.SAMPLE_BYTES], "little")
        return timed > 0 and first < timed + _AHEAD_S * self._rate_hz

    def _take(self, kind: int, payload: bytes, cause: str) -> None:
        self._cause = cause
        if kind == protocol.GAP:
            self.losses.uncaptured(*payloads.fields(protocol.GAP_FORMAT, payload))
        elif kind == protocol.MARKER:
            self._marker(payload)
        elif kind == protocol.SUMMARY:
            self._summary(payload)
        elif kind == protocol.FEATURES and kind in self._streams:
            self._features(payload)
        elif kind == protocol.BEAT and kind in self._streams:
            self._beat(payload, cause)
        elif kind in self._steps_uv and kind in self._streams:
            self._raw(kind, payload)
        elif kind in self._sensors:
            self._sensors[kind].take(payload, cause)
        elif kind == protocol.SENSOR:
            sample, own_kind, state = payloads.fields(protocol.SENSOR_FORMAT, payload)
            if own_kind in self._sensors:
                self._sensors[own_kind].take_state(sample, state)

    def finish(self, end_s: float, cause: str, captured: int = 0) -> None:
        """Report all that is missing up to a time. Of what lies before sample `captured`, the board had no room."""
        self._release_early()
        if self.reached and math.isnan(self.timeline.measured_rate_hz):
            warn("The run ended before its converter was timed, so its times may be up to 2.5 % off.")
        self.end = end = max(self._sample_at(min(end_s, self._sink.end_s)), 0)
        for kind in list(self.losses.reached):
            last = end - end % self._rate_hz if kind == protocol.SUMMARY else end
            shed = min(captured - captured % self._rate_hz if kind == protocol.SUMMARY else captured, last)
            self.losses.received(kind, shed, shed)
            self.losses.received(kind, last, last, cause)
        self.losses.settle(1 << 62, end)
        for reader in self._sensors.values():
            reader.finish(end, "backlog" if captured >= end else cause)

    def finish_at_last_frame(self, cause: str) -> None:
        self._release_early()
        blocks = math.ceil(self.reached / self._plan.block)
        self.finish(float(self.timeline.times([blocks * self._plan.block])[0]), cause)

    def _release_early(self) -> None:
        early, self._early = self._early, []
        for frame in early:
            self._take(*frame)

    def _sample_at(self, time_s: float) -> int:
        """Recordings hold whole blocks."""
        return round(self.timeline.sample_at(time_s) / self._plan.block) * self._plan.block

    def _limit(self, sample: int) -> float:
        """The sample at which the recording ends, if that is known by the time of `sample`."""
        self.timeline.times([sample + self._plan.block])
        return self._sample_at(self._sink.end_s) if self.timeline.reach_s > self._sink.end_s else math.inf

    def _write(self, kind: int, first: int, end: int, centres: Floats, values: NDArray[Any]) -> None:
        if first < self.losses.reached[kind]:
            raise payloads.malformed()
        if end <= self._limit(end - 1):
            self.losses.received(kind, first, end, self._cause)
            self._sink.push(self._streams[kind], self.timeline.times(centres), values)

    def _features(self, payload: bytes) -> None:
        profile, block = self._plan.profile, self._plan.block
        first, flags, sums = payloads.features(payload, len(self._plan.settings.features))
        rows = first // block * ROWS_PER_BLOCK + np.arange(ROWS_PER_BLOCK)
        values = np.hstack([sums.reshape(len(rows), -1) * sum_step_uv(profile), np.tile(flags, (len(rows), 1))])
        self._write(protocol.FEATURES, first, first + block, row_centres(profile, rows), values)

    def _raw(self, kind: int, payload: bytes) -> None:
        first, codes = payloads.raw(payload, len(self._steps_uv[kind]))
        factor = self._rate_hz // protocol.EEG_RATE_HZ if kind == protocol.EEG else 1
        centres = first + factor * np.arange(len(codes)) - (factor - 1) / 2
        self._write(kind, first, first + factor * len(codes), centres, codes * self._steps_uv[kind])

    def _beat(self, payload: bytes, cause: str) -> None:
        sample, follows = payloads.fields(protocol.BEAT_FORMAT, payload)
        times_s = self.timeline.times([sample])
        if times_s[0] <= self._sink.end_s:
            interval_ms = 1000 * (times_s[0] - self._last_beat_s) if follows and cause != "damaged" else math.nan
            self._sink.push(self._streams[protocol.BEAT], times_s, np.array([[interval_ms]]))
            self._last_beat_s = times_s[0]

    def _summary(self, payload: bytes) -> None:
        profile, rate_hz = self._plan.profile, self._rate_hz
        first, _, flags, codes = payloads.summary(payload, len(self._plan.settings.features))
        if protocol.SUMMARY in self._streams:
            steps = np.array([sum_step_uv(profile)] * 4 + [rate_hz / (1 << MOBILITY_BITS)] * 2)
            values = np.where(codes == protocol.NO_VALUE, np.nan, codes * steps)
            centre = row_centres(profile, first // rate_hz * ROWS_PER_S + np.arange(ROWS_PER_S)).mean(keepdims=True)
            gated = payloads.gated(payload, len(flags) if self._plan.settings.beats else 0)
            row = np.concatenate(
                [values.ravel(), flags, np.where(gated == protocol.NO_VALUE, np.nan, gated * steps[0])]
            )
            self._write(protocol.SUMMARY, first, first + rate_hz, centre, row[None])
            self.askna_uv = tuple(values[:, 0].tolist())
        self.losses.settle(first + rate_hz, self._limit(first + rate_hz - 1))

    def _marker(self, payload: bytes) -> None:
        sample, fraction, source = payloads.fields(protocol.MARKER_FORMAT, payload)
        text = payload[struct.calcsize(protocol.MARKER_FORMAT) :].decode(errors="replace")
        # The board counts from DRDY, which comes after the instant that a sample stands for.
        time_s = float(self.timeline.times([sample + fraction / 65536 + CONVERTER_DELAY])[0])
        if time_s <= self._sink.end_s:
            self._sink.mark(time_s, _SOURCES[source] + self._suffix if source in _SOURCES else text)

    def _mark_gap(self, gap: Gap) -> None:
        first: float = gap.first
        if gap.kind == protocol.FEATURES:  # the time of the first missing row
            rows = np.array([gap.first // self._plan.block * ROWS_PER_BLOCK])
            first = float(row_centres(self._plan.profile, rows)[0])
        start_s, end_s = self.timeline.times([first, first + gap.end - gap.first])
        stream = self._streams[gap.kind].name if gap.kind else "all" + self._suffix
        self._sink.mark(start_s, gap_text(stream, gap.end - gap.first, end_s - start_s, gap.cause))
