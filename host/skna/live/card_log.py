"""Replay a board's card log into a recording's outputs."""

import datetime
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from skna.core import SknaError, warn
from skna.live.clocks import Timeline
from skna.live.plan import Plan
from skna.live.sink import Output, Sink
from skna.live.streams import Stream, board_streams
from skna.live.track import Track
from skna_coeffs import Profile
from skna_device.link import codec, protocol
from skna_device.settings import Settings

POSITION_LEFT_OUT = "The position is personal, so it is left out. Add --position to export it, as XDF or CSV."
_PIECE = 1 << 16
_CLOCK_SET_AFTER = 2025


def is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == bytes([0xC0, protocol.LOG_PROFILE])


def replay(path: Path, outputs: Sequence[Output], position: bool = False) -> Track:
    """Times are by the board's crystal. The outputs are left open. They get a position only with `position`."""
    with path.open("rb") as file:
        frames = _frames(file)
        plan, streams, began, board_id = _read_header(path, list(itertools.islice(frames, 2)))
        streams = {kind: stream for kind, stream in streams.items() if position or not _withhold(stream)}
        sink, timeline = Sink(outputs), Timeline(plan.profile.rate_hz, lambda board_s: board_s)
        sink.begin(timeline.start_s, began, f"skna-{board_id}")
        for stream in streams.values():
            sink.add(stream)
        track, wanted = Track(plan, streams, sink, timeline, ""), [0] * protocol.LANES
        damaged: set[int] = set()  # the kinds that have had no frame since their lane lost some
        for count, (kind, number, payload) in enumerate(frames):
            lane = protocol.lane_of(kind)
            if lane >= 0:
                if number != wanted[lane]:
                    damaged |= {each for each in streams if protocol.lane_of(each) == lane}
                track.accept(kind, payload, "damaged" if kind in damaged else "backlog")
                damaged.discard(kind)
                wanted[lane] = (number + 1) & 0xFFFF
            if count % 1000 == 0:
                for output in outputs:
                    output.flush()
    track.finish_at_last_frame("cut")
    return track


def _withhold(stream: Stream) -> bool:
    if stream.is_personal:
        warn(POSITION_LEFT_OUT)
    return stream.is_personal


def _frames(file: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
    parser = codec.Parser()
    while piece := file.read(_PIECE):
        yield from parser.feed(piece)
    yield from parser.feed(b"\xc0")  # the last frame may lack only this


def _read_header(
    path: Path, frames: list[tuple[int, int, bytes]]
) -> tuple[Plan, dict[int, Stream], datetime.datetime, str]:
    if [kind for kind, _, _ in frames] != [protocol.LOG_PROFILE, protocol.LOG_START]:
        raise SknaError(f"The header of {path} is cut or damaged, so its frames cannot be read. Copy it again.")
    try:
        header: dict[str, Any] = json.loads(frames[1][2])
        if header["format"] != protocol.LOG_FORMAT:
            raise ValueError(f"format {header['format']}")
        profile = Profile(header["profile"], json.loads(frames[0][2]))
        profile.check()
        plan = Plan(profile, Settings(header["settings"]))
        began = datetime.datetime(*header["utc"]).replace(tzinfo=datetime.UTC)
        streams = board_streams(plan, header, "")
    except (ValueError, TypeError, KeyError) as error:
        raise SknaError(f"This release cannot read the header of {path} ({error}). Use the newest.") from error
    if fault := header.get("clock_fault"):
        warn(f"The date {began:%Y-%m-%d} may be wrong, though times in the log are right. {fault}")
    elif began.year <= _CLOCK_SET_AFTER:
        warn(f"The board's clock had not been set, so the date {began:%Y-%m-%d} is wrong. Times in the log are right.")
    return plan, streams, began, header["id"]
