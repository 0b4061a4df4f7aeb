"""A recording in progress: its sessions, markers and outputs."""

import asyncio
from collections.abc import Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any

from skna.core import SknaError, warn
from skna.live.amplifier import Amplifier
from skna.live.amplifier_session import AmplifierSession
from skna.live.link import Link
from skna.live.loop import Runner, cancel, now
from skna.live.lsl import LslMarkers
from skna.live.plan import Plan
from skna.live.session import Session
from skna.live.sink import Output, Sink
from skna.live.status import BoardStatus
from skna.live.strap import Strap
from skna.live.unread import KEPT_S, Unread

if TYPE_CHECKING:
    import pandas as pd

_TOO_LATE = "The recording has ended, so the marker was not stored. Record for longer."
_FLUSH_S = 0.25
_FLUSHES_PER_SYNC = 4


class Recorder:
    """A recording in progress, made by `skna.record`. Leaving its `with` block stops it."""

    def __init__(
        self,
        links: Sequence[Link | Amplifier],
        plan: Plan,
        outputs: Sequence[Output],
        seconds: float,
        real_time: bool = False,
        markers: LslMarkers | None = None,
        strap: Strap | None = None,
    ) -> None:
        self._markers = markers
        self._strap = strap
        self._unread = Unread()
        self._sink = Sink([*outputs, self._unread], seconds)
        self._runner = Runner(virtual=not real_time and all(link.simulated for link in links))
        suffixes = [f"@{number + 1}" for number in range(len(links))] if len(links) > 1 else [""]
        self._sessions = [_session(link, plan, self._sink, end) for link, end in zip(links, suffixes, strict=True)]
        self._stopped = False
        try:
            self._runner.call(self._start())
        except BaseException:
            self._runner.close()
            raise

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.stop()

    @property
    def boards(self) -> list[BoardStatus]:
        """How each board is doing; after `stop`, its final counts."""
        return [session.describe() for session in self._sessions]

    @property
    def elapsed_s(self) -> float:
        """Since the first sample; after the end, the recording's length."""
        return min(self._runner.now() - self._sink.origin_s, self._sink.seconds)

    def mark(self, text: str) -> float:
        """Put a marker at this moment, even while a link is down. Return its time in the recording, in s."""
        if not isinstance(text, str):
            raise SknaError(f"A marker is text, not {type(text).__name__}. Pass it through str().")
        if self._stopped:
            raise SknaError(_TOO_LATE)
        return self._runner.call(self._mark(text))

    def read(self) -> "dict[str, pd.DataFrame]":
        """Take the rows that have come since the last call. It never waits, and it still works after the end.

        Returns
        -------
        dict of pandas.DataFrame
            One for each stream, perhaps empty: "SKNA", "Summary", "ECG", "EEG", "Beats", "Motion", "Respiration",
            "Position" and "Markers", as far as they are recorded. A strap's is "Strap", and with several boards the
            keys end in "@1", "@2" and so on. The columns are time_s and the stream's channels, such as askna_1.

        Warns
        -----
        SknaWarning
            If rows were dropped, as only the newest 60 s of each stream wait here, or 1000 markers or beats. Each
            frame's ``attrs["dropped"]`` counts them. The file has every row, whenever this is called.
        """
        frames = self._unread.take()
        if late := [f"{frame.attrs['dropped']} of {name}" for name, frame in frames.items() if frame.attrs["dropped"]]:
            warn(
                f"By {self.elapsed_s:.1f} s, the oldest unread rows had been dropped: {', '.join(late)}. "
                f"Call read at least every {KEPT_S} s. The file, if there is one, has them all."
            )
        return frames

    def wait(self, seconds: float | None = None) -> bool:
        """Let the recording run for a time, or to its end. Return whether it is still running.

        A simulated board's time passes only here. Raises SknaError if the recording has failed.
        """
        return not self._stopped and self._runner.call(self._wait(seconds))

    def stop(self) -> None:
        """End the recording now, collect what the boards still hold, and close the file."""
        if not self._stopped:
            self._stopped = True
            try:
                self._runner.call(self._stop())
            finally:
                self._runner.close()

    async def _start(self) -> None:
        self._task = asyncio.create_task(self._run())
        recording = asyncio.gather(*(session.recording.wait() for session in self._sessions))
        either: list[asyncio.Future[Any]] = [self._task, recording]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        await cancel(recording)
        await self._wait(0)

    async def _mark(self, text: str) -> float:
        time_s = now()
        if not await self._wait(0) or time_s > self._sink.end_s:
            raise SknaError(_TOO_LATE)
        self._sink.mark(time_s, text)
        return time_s - self._sink.origin_s

    async def _wait(self, seconds: float | None) -> bool:
        if seconds != 0:
            await asyncio.wait([self._task], timeout=seconds)
        if self._task.done():
            self._task.result()
        return not self._task.done()

    async def _stop(self) -> None:
        self._sink.seconds = min(self._sink.seconds, now() - self._sink.origin_s)
        await self._task

    async def _run(self) -> None:
        sessions: list[asyncio.Task[None]] = []
        straps: list[asyncio.Task[None]] = []
        try:
            if self._strap:
                await self._strap.link.open()
                straps.append(asyncio.create_task(self._strap.run(self._sink)))
            sessions += [asyncio.create_task(session.run()) for session in self._sessions]
            flushes = 0
            while not all(task.done() for task in sessions):
                await asyncio.wait(sessions, timeout=_FLUSH_S)
                flushes += 1
                self._take_markers()
                for output in self._sink.outputs:
                    output.flush()
                    if flushes % _FLUSHES_PER_SYNC == 0 and not self._runner.virtual:
                        output.sync()
                self._check(sessions)
        finally:
            self._sink.seconds = min(self._sink.seconds, now() - self._sink.origin_s)
            await cancel(*sessions, *straps)
            if self._strap:
                await self._strap.link.close()
            for session in self._sessions:
                await session.release()
            for output in self._sink.outputs:
                output.close()
        for task in sessions:
            task.result()

    def _take_markers(self) -> None:
        if self._markers and self._sink.begun:
            for time_s, text in self._markers.pull():
                if time_s <= self._sink.end_s:
                    self._sink.mark(time_s, text)

    def _check(self, tasks: "list[asyncio.Task[None]]") -> None:
        """One board's fault ends the recording only if that board never began."""
        for task, session in zip(tasks, self._sessions, strict=True):
            if task.done() and (error := task.exception()):
                if len(tasks) == 1 or not session.recording.is_set() or not isinstance(error, SknaError):
                    raise error
                warn(f"{session.name} has failed, and the others go on. {error}")


def _session(link: Link | Amplifier, plan: Plan, sink: Sink, suffix: str) -> Session | AmplifierSession:
    return Session(link, plan, sink, suffix) if isinstance(link, Link) else AmplifierSession(link, plan, sink, suffix)
