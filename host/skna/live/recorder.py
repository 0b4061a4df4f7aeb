"""Record boards to XDF: the public interface."""

import asyncio
import math
import os
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

from skna.board import check_signal, choose_profile
from skna.core import Signal, SknaError, warn
from skna.live.amplifier import Amplifier, find_amplifiers
from skna.live.amplifier_session import AmplifierSession
from skna.live.devices import Simulation, make_sources
from skna.live.link import Link
from skna.live.loop import Runner, cancel, now
from skna.live.lsl import LslMarkers, LslOutlets
from skna.live.plan import Plan, make_plan
from skna.live.session import Session
from skna.live.sink import Output, Sink
from skna.live.status import BoardStatus
from skna.live.strap import Strap
from skna.live.unread import KEPT_S, Unread
from skna.live.xdf import XdfWriter

if TYPE_CHECKING:
    import pandas as pd

USB_WARNING = (
    "USB joins the board to the computer and its mains supply. With electrodes on a person, use a medical USB "
    "isolator, or a laptop on its battery with nothing else plugged in."
)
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


def record(
    path: str | os.PathLike[str] | None,
    device: str | Sequence[str] = "serial",
    *,
    seconds: float | None = None,
    rate: int | None = None,
    profile: str | None = None,
    channels: int = 1,
    features: bool | Sequence[int] = True,
    raw: bool | Sequence[int] = False,
    eeg: Sequence[int] = (),
    beats: int | None = None,
    motion: bool = False,
    belt: bool = False,
    position: bool = False,
    gain: int | Sequence[int] | None = None,
    input: str = "electrodes",
    bias: bool = True,
    lead_off: bool = True,
    srb1: bool = False,
    force: bool = False,
    strap: str | None = None,
    lsl: bool = False,
    lsl_markers: str | None = None,
    converter: str | None = None,
    unit: str | None = None,
    sim_source: Sequence[Signal] = (),
    sim_faults: Sequence[str] = (),
    sim_real_time: bool = False,
    _outputs: Sequence[Output] = (),  # internal: more takers of the streams, such as the view's buffers
) -> Recorder:
    """Start a recording, and return once samples are flowing.

    Parameters
    ----------
    path
        The XDF file. One that exists is replaced only with `force`, and only once a board delivers. None for no file.
    device
        "serial" for the one board on USB, "serial:PORT", "ble", "ble:NAME", "sim" or "sim-ble"; or "lsl:NAME" for
        the raw samples of another maker's amplifier, whose features are then computed here.
        A list records several on one clock.
    seconds
        When to end. By default, at `stop`.
    rate, profile
        1000, 500 or 4000 Hz; or the name or file of a profile.
    channels
        How many of the board's channels to use, from the first.
    features, raw
        Which channels give SKNA features and raw samples: all, none, or their numbers from 1.
    eeg, beats
        The channels that give samples at 250 Hz; and the one in which the board finds beats, and gates them out.
    motion, belt
        Also record the board's accelerometer; its breathing belt. Its skna.json must declare them.
    position
        Also record its GPS receiver. A position is personal: it is refused over a link that is not encrypted, and
        is never published through LSL.
    gain
        One for all channels, or one each. By default the profile's.
    input
        "electrodes", "test" for the converter's test signal, or "shorted".
    bias, lead_off, srb1
        Drive the bias electrode; detect loose electrodes; use SRB1 as every channel's negative input.
    strap
        Also record a chest strap: the start of its name, its address, or "any".
    lsl, lsl_markers
        Publish the streams through Lab Streaming Layer; record the LSL marker stream of this name.
    converter, unit
        For an "lsl:" device: "ADS1299" if that chip made its samples; and their unit, if the stream names none.
    sim_source, sim_faults
        For a simulated board: signals from `skna.read` to replay, and faults such as "drift=0.02".
    sim_real_time
        Run a simulated board at the pace of a real one, and not as fast as it can. LSL implies it.
    """
    if seconds is not None and not 0.1 <= seconds < math.inf:
        raise SknaError(f"Cannot record for {seconds} s. Give at least 0.1 s.")
    front_end = {"input": input, "bias": bias, "lead_off": lead_off, "srb1": srb1, "eeg": list(eeg), "beats": beats}
    sensors = [name for name, wanted in (("motion", motion), ("belt", belt), ("position", position)) if wanted]
    source = list(sim_source)
    devices = [device] if isinstance(device, str | Link) else list(device)
    amplifiers = find_amplifiers(devices, unit, converter)
    if sensors and all(each in amplifiers for each in devices):
        raise SknaError(f"Only a board that runs our app has sensors. Leave out --{sensors[0]}.")
    inputs = [*source, *(amplifier.signal() for amplifier in amplifiers.values())]
    plan = make_plan(choose_profile(rate, profile, inputs), channels, features, raw, gain, sensors=sensors, **front_end)
    for signal in source:
        check_signal(signal, plan.profile)
    for amplifier in amplifiers.values():
        amplifier.prepare(plan)
    outputs = [*([] if path is None else [XdfWriter(Path(path), force)]), *_outputs, *([LslOutlets()] if lsl else [])]
    simulation = Simulation(channels, source, sim_faults, sensors=sensors)
    links = make_sources([amplifiers.get(each, each) for each in devices], simulation)
    if any(link.wired and not link.simulated for link in links):
        warn(USB_WARNING)
    markers = LslMarkers(lsl_markers) if lsl_markers else None
    real_time = sim_real_time or lsl or bool(markers or strap)
    return Recorder(
        links, plan, outputs, seconds or math.inf, real_time, markers, Strap.named(strap) if strap else None
    )
