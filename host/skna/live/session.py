"""Keep one board recording, through drop-outs and restarts."""

import asyncio
import contextlib
import math

import skna_coeffs
from skna.core import SknaError, warn
from skna.live import capacity
from skna.live.client import Client, Fields
from skna.live.clocks import Timeline
from skna.live.feed import Feed
from skna.live.link import Link, LinkLost
from skna.live.loop import calendar_time, cancel, now
from skna.live.plan import Plan
from skna.live.sink import Sink
from skna.live.status import BoardStatus, warn_of_changes
from skna.live.streams import Stream, board_streams
from skna.live.track import Track

_QUICK_STATUS_S, _STATUS_S, _SLOW_STATUS_S = 0.15, 0.5, 4
_LAST_BLOCK_S = 0.15  # after the end, until the board has surely finished the block that holds it
_GRACE_S = 10  # after the end, how long to wait for a board that is away or silent
_RADIO_TRIES = 3  # a first connection often fails
_FIRST_RETRY_S = 0.125
_LAST_RETRY_S = 2.0


class Session:
    """Each start of the board is a track. All go into the same streams."""

    def __init__(self, link: Link, plan: Plan, sink: Sink, suffix: str = "") -> None:
        self.name = link.name
        self.client = Client(link)
        self.tracks: list[Track] = []
        self.status: Fields = {}
        self.reconnects = 0
        self.connected = False
        self.recording = asyncio.Event()
        self._plan = plan
        self._sink = sink
        self._suffix = suffix
        self._began_s = 0.0
        self._backlog_bytes = 0
        self._backlog: capacity.BacklogWatch | None = None
        self._streams: dict[int, Stream] = {}
        self._feed: Feed | None = None
        self._track: Track | None = None  # of the feed, once its clock is timed

    async def run(self) -> None:
        """Until the sink's end. Only the first connection must succeed."""
        ending = "link"
        try:
            await self._begin()
            while True:
                try:
                    self.connected = True
                    ending = await self._attend()
                    break
                except LinkLost as lost:
                    self.connected = False
                    warn(f"The link was lost at {now() - self._origin_s():.1f} s. Trying again. ({lost})")
                    if not await self._reconnect():
                        if not self.tracks:
                            raise
                        warn(f"{self.name} did not come back. What it still held is marked as a gap.")
                        break
        except SknaError:
            ending = "fault"
            raise
        finally:
            self._finish(ending)
            await self._leave()

    async def release(self) -> None:
        await self.client.link.release()

    async def _begin(self) -> None:
        for tries_left in reversed(range(1 if self.client.link.wired else _RADIO_TRIES)):
            try:
                await self.client.connect()
                self.client.require_app_for(self._plan.profile, self._plan.settings.sensors)
                if log := (await self.client.request("status")).get("card_log"):
                    warn(f"The board was recording to its card. That log, {log}, ends here.")
                await self._start()
                self._began_s = now()
                return
            except LinkLost:
                if not tries_left:
                    raise
                await self.client.close()

    def describe(self) -> BoardStatus:
        tracks, status = list(self.tracks), self.status
        lost = sum(track.losses.count for track in tracks)
        made = sum(track.reached if track.end is None else track.end for track in tracks)
        return BoardStatus(
            device=self.name,
            connected=self.connected,
            samples=max(made - lost, 0),
            samples_lost=lost,
            reconnects=self.reconnects,
            restarts=len(tracks) - 1,
            measured_rate_hz=max((t.timeline for t in tracks), key=lambda line: line.timed_samples).measured_rate_hz,
            askna_uv=tracks[-1].askna_uv,
            electrodes_off=tuple(sorted({*status.get("positive_off", ()), *status.get("negative_off", ())})),
            load_percent=status.get("load_percent"),
            free_heap_bytes=status.get("free_heap"),
            battery_mv=status.get("battery_mv"),
            positive_off=tuple(status.get("positive_off", ())),
            negative_off=tuple(status.get("negative_off", ())),
            backlog_percent=status.get("backlog_percent"),
            backlog_growing=bool(self._backlog and self._backlog.growing),
            sensor_faults=tracks[-1].sensor_faults,
        )

    async def _attend(self) -> str:
        """Return the cause of whatever is missing at the end."""
        while True:
            assert self._feed
            tending = asyncio.create_task(self._feed.tend())
            try:
                if await self._watch(self._feed, tending):
                    return "missed"
            finally:
                await cancel(tending)
            if now() > self._sink.end_s:
                return "restart"
            await self._start()

    async def _start(self) -> None:
        if not await self._configure_by_name():
            await self.client.request("configure", patience_s=8, **self._plan.request())
        link, usual_bytes = self.client.link, int(self.client.hello["backlog_bytes"])
        shortfall = capacity.forecast(self._plan, link.name, link.expected_bytes_per_s(), usual_bytes)
        if shortfall and not self._feed:
            warn(shortfall)
        feed = Feed(self.client, self._accept)
        reply = await self.client.request("start", run=feed.run_id)
        self._feed, self._track, self.status = feed, None, {}
        self._backlog_bytes = int(reply.get("backlog_bytes", usual_bytes))
        feed.warm_within(capacity.safe_wait_s(self._plan, self._backlog_bytes))
        if self._backlog_bytes < usual_bytes:
            warn(
                f"These streams leave the board {self._backlog_bytes // 1024} KB for its backlog, not "
                f"{usual_bytes // 1024}, so it bridges shorter drop-outs. Fewer channels, or no beats, leave more."
            )

    async def _configure_by_name(self) -> bool:
        """A whole profile takes seconds over BLE. The board may have it, or another of the same name."""
        profile = self._plan.profile
        if profile.name not in skna_coeffs.names():
            return False
        reply = await self.client.request("configure", patience_s=8, **self._plan.request() | {"profile": profile.name})
        return reply["hash"] == profile.hash

    async def _watch(self, feed: Feed, tending: "asyncio.Task[None]") -> bool:
        """Return True when the run is over and collected, or False if the board has lost it."""
        self._backlog = backlog = capacity.BacklogWatch(self._plan, self._backlog_bytes)
        while True:
            await self.client.rest(self._pause_s())
            status = await self.client.request("status")
            if tending.done():  # a write has failed, so nothing is being acknowledged
                tending.result()
            if status["run"] != feed.run_id:
                return False
            warn_of_changes(self.status, status, self._suffix)
            self.status = status
            if feed.warm:
                self._open_track()
                if falling_behind := backlog.notice(now(), status["backlog_percent"], self.client.received_bytes):
                    warn(falling_behind)
            if status["streaming"]:
                if now() > self._sink.end_s + _LAST_BLOCK_S:
                    await self.client.request("stop")
            elif (
                not (status["pending"] and status["samples"]) or now() > max(feed.heard_s, self._sink.end_s) + _GRACE_S
            ):
                if status["fault"]:
                    raise SknaError(status["fault"])
                return now() > self._sink.end_s

    def _pause_s(self) -> float:
        """Until the next status. On a link that is short of room, they are few."""
        if not self._track:
            return _STATUS_S
        pause_s = min(max(4 * self.client.answer_s, _STATUS_S), _SLOW_STATUS_S)
        until_end_s = self._sink.end_s + _LAST_BLOCK_S - now()
        return min(pause_s, until_end_s + 0.01) if until_end_s > 0 else max(self.client.answer_s, _QUICK_STATUS_S)

    async def _reconnect(self) -> bool:
        pause_s = _FIRST_RETRY_S
        while now() < self._origin_s() + self._sink.seconds + _GRACE_S:
            await self.client.close()
            await asyncio.sleep(pause_s)
            try:
                await self.client.connect()
            except LinkLost:
                pause_s = min(2 * pause_s, _LAST_RETRY_S)
            else:
                self.reconnects += 1
                return True
        return False

    def _origin_s(self) -> float:
        """Until a board has delivered, the nearest thing to it."""
        return self._sink.origin_s if self._sink.begun else self._began_s

    def _accept(self, kind: int, payload: bytes) -> None:
        self._open_track().accept(kind, payload)

    def _open_track(self) -> Track:
        assert self._feed
        if self._track:
            return self._track
        known_hz = self.tracks[-1].timeline.measured_rate_hz if self.tracks else math.nan
        timeline, sink = Timeline(self._plan.profile.rate_hz, self._feed.fit, known_hz), self._sink
        if self.tracks:
            self.tracks[-1].finish(timeline.start_s, "restart")
            sink.mark(min(timeline.start_s, sink.end_s), "restart" + self._suffix)
            warn(f"The board restarted. Its samples resume at {timeline.start_s - sink.origin_s:.1f} s.")
        else:
            hello = self.client.hello
            sink.begin(timeline.start_s, calendar_time(timeline.start_s), f"skna-{hello['id']}")
            self._streams = board_streams(self._plan, hello, self._suffix)
            for stream in self._streams.values():
                sink.add(stream)
        self._track = Track(self._plan, self._streams, sink, timeline, self._suffix)
        self.tracks.append(self._track)
        self.recording.set()
        return self._track

    def _finish(self, cause: str) -> None:
        if self._track:
            collected = not self.status.get("pending", True) and not self.status["streaming"]
            self._track.finish(now(), cause, self.status["samples"] if collected else 0)
        elif self.tracks:
            self.tracks[-1].finish(now(), "restart")

    async def _leave(self) -> None:
        if self.connected and self._feed and self.status.get("streaming", True):
            with contextlib.suppress(SknaError):
                await self.client.request("stop", patience_s=1)
        self.connected = False
        await self.client.close()
