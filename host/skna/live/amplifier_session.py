"""Keep another maker's amplifier recording, through the gaps in its stream."""

import asyncio
import math

import numpy as np

from skna.core import Floats, SknaError, warn
from skna.live.amplifier import Amplifier
from skna.live.loop import calendar_time, now
from skna.live.plan import Plan
from skna.live.sink import Sink
from skna.live.stamps import Stamps
from skna.live.status import BoardStatus
from skna.live.streams import amplifier_streams, gap_text
from skna.live.stretch import Stretch, StretchClock

_POLL_S = 0.02
_OPENING_S = 1  # of samples and of waiting, before a stretch is timed
_SILENT_S = 2  # without samples, after which the stream counts as away
_FIRST_SAMPLES_S = 10
_SURE_RATE_S, _SURE_OFF = 10, 0.03  # no oscillator is that far from its nominal rate
_OPENING_OFF = 0.2


class AmplifierSession:
    """After each gap the chain starts afresh, as a board's does. All stretches go into the same streams."""

    def __init__(self, amplifier: Amplifier, plan: Plan, sink: Sink, suffix: str = "") -> None:
        self.name = amplifier.name
        self.recording = asyncio.Event()
        self._amplifier, self._plan, self._sink, self._suffix = amplifier, plan, sink, suffix
        self._rate_hz = amplifier.description.rate_hz
        self._streams = amplifier_streams(plan, amplifier, suffix)
        self._held_uv, self._held_s = np.empty((0, len(plan.settings.gains))), np.empty(0)
        self._waiting_since_s = math.inf  # for enough samples to open a stretch
        self._heard_s = math.inf
        self._stamps: Stamps | None = None  # of the stretch, while it is open
        self._stretch: Stretch | None = None
        self._longest: Stretch | None = None
        self._earlier_samples = self._lost = self._reconnects = 0
        self._connected = True
        self._rate_doubted = False

    def describe(self) -> BoardStatus:
        stretch, longest = self._stretch, self._longest
        return BoardStatus(
            device=self.name,
            connected=self._connected,
            samples=self._earlier_samples + (stretch.samples if stretch else 0),
            samples_lost=self._lost,
            reconnects=self._reconnects,
            restarts=0,
            measured_rate_hz=longest.clock.measured_rate_hz if longest else math.nan,
            askna_uv=stretch.askna_uv if stretch else (),
            electrodes_off=(),
            load_percent=None,
            free_heap_bytes=None,
            battery_mv=None,
        )

    async def run(self) -> None:
        """Until the sink's end."""
        self._heard_s = began_s = now()
        try:
            while not (self._stretch and self._stretch.is_past_end) and now() < self._sink.end_s + _SILENT_S:
                await asyncio.sleep(_POLL_S)
                await self._attend()
                if not self._stretch and now() > began_s + _FIRST_SAMPLES_S:
                    raise SknaError(
                        f"{self.name} has sent no samples, or only NaN. Start its amplifier, and check the channels."
                    )
        finally:
            if self._stretch:
                self._end_stretch()
                self._mark_gap(self._stretch, min(now(), self._sink.end_s))

    async def release(self) -> None:
        self._amplifier.close()

    async def _attend(self) -> None:
        x_uv, stamps_s = self._amplifier.pull()
        if len(stamps_s):
            self._reconnects += not self._connected
            self._heard_s, self._connected = now(), True
            self._add(x_uv, stamps_s)
        elif now() > self._heard_s + _SILENT_S:
            if self._connected and self._stretch:
                warn(f"{self.name} has been silent since {self._heard_s - self._sink.origin_s:.1f} s. Waiting for it.")
                self._connected = False
            await self._look_for_restart()
        else:
            self._advance()

    async def _look_for_restart(self) -> None:
        """The old stream may only be held up, so its stretch ends only once a new one is there."""
        self._advance()
        if await asyncio.to_thread(self._amplifier.follow_restart):
            self._end_stretch()
            self._heard_s = now()

    def _add(self, x_uv: Floats, stamps_s: Floats) -> None:
        """A sample that is not a number in every channel is a gap."""
        good = np.isfinite(x_uv).all(axis=1) & np.isfinite(stamps_s)
        for rows in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
            if good[rows[0]]:
                self._held_uv = np.vstack([self._held_uv, x_uv[rows]])
                self._held_s = np.append(self._held_s, stamps_s[rows])
                self._advance()
            else:
                self._end_stretch()

    def _advance(self, final: bool = False) -> None:
        """Pass on the held samples whose place is known. With `final`, no more will come to tell."""
        while len(self._held_s) and (self._stamps or final or self._has_opening()):
            stamps = self._stamps or Stamps(self._held_s, self._rate_hz)
            count, has_gap = stamps.take(self._held_s, final)
            stretch = self._stretch if self._stamps and self._stretch else self._open_stretch(stamps)
            stretch.add(self._held_uv[:count])
            self._held_uv, self._held_s = self._held_uv[count:], self._held_s[count:]
            self._longest = max(self._longest or stretch, stretch, key=lambda each: each.samples)
            if stamps.count > _SURE_RATE_S * self._rate_hz:
                self._doubt_rate(stamps.stamped_hz, _SURE_OFF)
            if not has_gap:
                return
            self._close_stretch()

    def _has_opening(self) -> bool:
        self._waiting_since_s = min(self._waiting_since_s, now())
        return now() >= self._waiting_since_s + _OPENING_S and len(self._held_s) >= _OPENING_S * self._rate_hz

    def _open_stretch(self, stamps: Stamps) -> Stretch:
        self._doubt_rate(min(stamps.opening_hz, self._rate_hz), _OPENING_OFF)
        before = self._stretch
        earliest_s = before.end_s + 1 / self._rate_hz if before else -math.inf
        clock = StretchClock(stamps, self._amplifier, self._plan.profile.rate_hz, earliest_s)
        if before:
            self._earlier_samples += before.samples
            self._mark_gap(before, min(clock.timeline.start_s, self._sink.end_s))
        else:
            self._begin(clock.timeline.start_s)
        self._stamps, self._stretch = stamps, Stretch(self._plan, self._amplifier, clock, self._streams, self._sink)
        self.recording.set()
        return self._stretch

    def _begin(self, start_s: float) -> None:
        self._amplifier.check_units(self._held_uv)
        self._sink.begin(start_s, calendar_time(start_s), f"skna-{self.name}")
        for stream in self._streams.values():
            self._sink.add(stream)

    def _end_stretch(self) -> None:
        self._advance(final=True)
        self._close_stretch()

    def _close_stretch(self) -> None:
        if self._stamps and self._stretch:
            self._stretch.finish()
        self._stamps = None
        if not len(self._held_s):
            self._waiting_since_s = math.inf

    def _mark_gap(self, before: Stretch, until_s: float) -> None:
        missing = round((until_s - before.end_s) * self._rate_hz)
        if missing > 0:
            self._lost += missing
            self._sink.mark(before.end_s, gap_text("all" + self._suffix, missing, until_s - before.end_s, "link"))

    def _doubt_rate(self, stamped_hz: float, tolerance: float) -> None:
        if abs(stamped_hz / self._rate_hz - 1) > tolerance and not self._rate_doubted:
            self._rate_doubted = True
            warn(
                f"{self.name} claims {self._rate_hz:g} Hz, but its time stamps give about {stamped_hz:.0f} Hz. The "
                "features take it at its word, so their bands may be wrong. Check its rate, and that it loses nothing."
            )
