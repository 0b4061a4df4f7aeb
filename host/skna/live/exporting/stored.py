"""A recording of ours, read back from XDF."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from skna.core import Floats, SknaError
from skna.io import complaints, damaged, whole_chunks
from skna.live.streams import FORMAT


@dataclass(frozen=True)
class Table:
    times_s: Floats
    values: Floats  # time, column
    labels: list[str]
    gains: list[int]

    @property
    def numbers(self) -> list[int]:
        """Of its channels on the board."""
        return sorted({int(label.rpartition("_")[2]) for label in self.labels})

    def column(self, name: str, number: int) -> Floats:
        return self.values[:, self.labels.index(f"{name}_{number}")]


@dataclass(frozen=True)
class Board:
    suffix: str  # "@2" for the second of several
    rate_hz: int
    tables: dict[str, Table]  # by the type of stream

    def own(self, path: Path) -> Path:
        """The name of a file that holds only this board."""
        return path.with_stem(path.stem + self.suffix.replace("@", "_board"))


@dataclass(frozen=True)
class Stored:
    began: datetime.datetime
    boards: list[Board]
    markers: list[tuple[float, str]]  # in order of time
    beats: list[tuple[str, float, float]]  # the source, the time, and the interval in ms


def load(path: Path) -> Stored:
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise SknaError(f"{path} is neither XDF nor a card log. Give a file from `skna record`, or from a card.")
    try:
        with complaints("pyxdf.pyxdf") as errors, whole_chunks(path) as whole:
            streams, header = pyxdf.load_xdf(whole, synchronize_clocks=False, dejitter_timestamps=False)
        if errors or not streams:
            raise damaged(path, errors[0] if errors else "it has no stream")
        return _interpret(streams, header)
    except SknaError:
        raise
    except Exception as error:  # pyxdf raises whatever its parsers do
        raise SknaError(
            f"{path} is damaged, or was not made by `skna record` ({type(error).__name__}). Open it with pyxdf."
        ) from error


def _interpret(streams: list[Any], header: Any) -> Stored:
    boards: dict[str, Board] = {}
    markers, beats = [], []
    for stream in streams:
        info, (desc,) = stream["info"], stream["info"]["desc"]
        (kind,), (name,), (acquisition,) = info["type"], info["name"], desc["acquisition"]
        if int(acquisition["format"][0]) > FORMAT:
            raise SknaError(f"The recording has format {acquisition['format'][0]}. Export it with a newer release.")
        if kind == "Markers":
            markers += [
                (float(t), text) for t, (text,) in zip(stream["time_stamps"], stream["time_series"], strict=True)
            ]
        elif kind == "Beats":
            beats += [
                (name, float(t), float(rr))
                for t, (rr,) in zip(stream["time_stamps"], stream["time_series"], strict=True)
            ]
        elif len(stream["time_stamps"]):
            suffix, channels = name.removeprefix(kind), desc["channels"][0]["channel"]
            board = boards.setdefault(suffix, Board(suffix, int(acquisition["rate_hz"][0]), {}))
            labels, gains = [each["label"][0] for each in channels], [int(each["gain"][0]) for each in channels]
            board.tables[kind] = Table(stream["time_stamps"], np.asarray(stream["time_series"]), labels, gains)
    if not boards:
        raise SknaError("The recording holds no samples. There is nothing to export.")
    began = datetime.datetime.fromisoformat(header["info"]["datetime"][0])
    return Stored(began, [boards[suffix] for suffix in sorted(boards)], sorted(markers), beats)
