"""A recording as CSV: one file for each type of stream."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from skna.board import ROWS_PER_S
from skna.core import Floats
from skna.io import csv_text
from skna.live.exporting.stored import Board, Part, Stored, Table
from skna.live.sensors.kinds import SENSORS, Sensor
from skna.live.streams import GATED_LABELS, SUMMARY_LABELS

_VALUES_AT_ONCE = 1 << 16
_MOBILITIES = SUMMARY_LABELS[-2:]
_TO_LAST_ROW = ROWS_PER_S // 2 - 1  # a summary's time is midway between the two middle rows of its second
_SLACK_S = 0.04
_UNIT_ENDINGS = {"g": "_g", "percent": "_percent", "degrees": "_deg", "meters": "_m", "": ""}


def writers(recording: Stored, out: Path) -> dict[Path, Callable[[Path], None]]:
    """The first table takes the name `out`. Raw samples and sensors get a file for each board, on its own clock."""
    kinds = [kind for kind in _MAKERS if any(kind in board.tables for board in recording.boards)]
    paths = [out, *(out.with_stem(f"{out.stem}_{kind.lower()}") for kind in kinds[1:])]
    found: dict[Path, Callable[[Path], None]] = {}
    for path, kind in zip(paths, kinds, strict=True):
        boards = [board for board in recording.boards if kind in board.tables]
        if kind not in ("SKNA", "Summary"):
            found |= {board.own(path): functools.partial(_write, [board], kind) for board in boards}
        else:
            found[path] = functools.partial(_write, boards, kind)
    if recording.beats:
        found[out.with_stem(f"{out.stem}_beats")] = functools.partial(_write_frames, _beats(recording))
    return found | {out.with_stem(f"{out.stem}_markers"): functools.partial(_write_markers, recording)}


def _write(boards: list[Board], kind: str, path: Path) -> None:
    def in_order_of_time(start_s: float, end_s: float) -> pd.DataFrame:
        parts = [part for board in boards for part in _MAKERS[kind](board, start_s, end_s)]
        return pd.concat(parts).sort_values("time_s", kind="stable")

    _write_frames(itertools.starmap(in_order_of_time, _spans([board.tables[kind] for board in boards])), path)


def _spans(tables: list[Table]) -> Iterator[tuple[float, float]]:
    """Spans of time that follow each other, and hold every row. None holds many more than `_VALUES_AT_ONCE`."""
    start_s = -math.inf
    while start_s < math.inf:
        end_s = min(_time_further_on(table, start_s) for table in tables)
        yield start_s, end_s
        start_s = end_s


def _time_further_on(table: Table, start_s: float) -> float:
    step = _VALUES_AT_ONCE // len(table.labels)
    for row in range(table.rows.place(start_s) + step, len(table), step):
        if (time_s := float(table.part(row, row + 1).times_s[0])) > start_s:
            return time_s
    return math.inf


def _write_frames(frames: Iterable[pd.DataFrame], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            frame.to_csv(file, header=number == 0, index=False, float_format="%.6f", lineterminator="\n")


def _beats(recording: Stored) -> Iterator[pd.DataFrame]:
    for source, table in recording.beats.items():
        for part in table.blocks():
            yield pd.DataFrame({"source": source, "time_s": part.times_s, "rr_ms": part.values[:, 0]})


def _write_markers(recording: Stored, path: Path) -> None:
    lines = [f"{time_s:.6f},{csv_text(text)}\n" for time_s, text in recording.markers]
    path.write_text("time_s,marker\n" + "".join(lines), "utf-8", newline="")


def _of_channel(board: Board, part: Part, number: int, columns: dict[str, Floats]) -> pd.DataFrame:
    head = {"time_s": part.times_s, "channel": f"{number}{board.suffix}"}
    return pd.DataFrame(head | columns | {"flags": part.column("flags", number).astype(int)})


def _features(board: Board, start_s: float, end_s: float) -> Iterator[pd.DataFrame]:
    """The columns of `skna run`, with mobility on the last row of each second."""
    table, summary = board.tables["SKNA"], board.tables.get("Summary")
    first, end = table.rows.place(start_s), table.rows.place(end_s)
    part = table.part(first, end)
    seconds = summary.between(start_s - 1, end_s) if summary else None
    for number in table.numbers:
        columns = {f"{name}_uv": part.column(name, number) for name in ("iskna", "tvskna")}
        columns |= {f"{name}_per_s": np.full(len(part.times_s), np.nan) for name in _MOBILITIES}
        if seconds:
            rows, which = _last_rows(table.part(first - _TO_LAST_ROW - 1, end).times_s, len(part.times_s), seconds)
            for name in _MOBILITIES:
                columns[f"{name}_per_s"][rows] = seconds.column(name, number)[which]
        yield _of_channel(board, part, number, columns)


def _last_rows(times_s: Floats, count: int, seconds: Part) -> tuple[np.ndarray, np.ndarray]:
    """Which of the last `count` rows end a whole second, and which summary is of that second."""
    last = np.searchsorted(times_s, seconds.times_s) + _TO_LAST_ROW
    which = np.flatnonzero((last >= len(times_s) - count) & (last < len(times_s)))
    # With rows missing, the last would lie later.
    which = which[abs(times_s[last[which]] - seconds.times_s[which] - (_TO_LAST_ROW + 0.5) / ROWS_PER_S) < _SLACK_S]
    return last[which] - (len(times_s) - count), which


def _raw(kind: str, board: Board, start_s: float, end_s: float) -> Iterator[pd.DataFrame]:
    """The headings name the converter, so that an analysis of this file still undoes its droop."""
    part = board.tables[kind].between(start_s, end_s)
    converter = "_ads1299" if board.is_ads1299 else ""
    headings = [f"{label}{board.suffix}{converter}_uv" for label in part.labels]
    yield pd.DataFrame({"time_s": part.times_s} | dict(zip(headings, part.values.T, strict=True)))


def _summaries(board: Board, start_s: float, end_s: float) -> Iterator[pd.DataFrame]:
    table = board.tables["Summary"]
    part = table.between(start_s, end_s)
    for number in table.numbers:
        names = [name for name in (*SUMMARY_LABELS, *GATED_LABELS) if f"{name}_{number}" in table.labels]
        columns = {name + ("_per_s" if name in _MOBILITIES else "_uv"): part.column(name, number) for name in names}
        yield _of_channel(board, part, number, columns)


def _readings(sensor: Sensor, board: Board, start_s: float, end_s: float) -> Iterator[pd.DataFrame]:
    part = board.tables[sensor.stream].between(start_s, end_s)
    headings = [label + _UNIT_ENDINGS[sensor.units[label]] for label in part.labels]
    yield pd.DataFrame({"time_s": part.times_s} | dict(zip(headings, part.values.T, strict=True)))


_MAKERS: dict[str, Callable[[Board, float, float], Iterator[pd.DataFrame]]] = {
    "SKNA": _features,
    "ECG": functools.partial(_raw, "ECG"),
    "EEG": functools.partial(_raw, "EEG"),
    "Summary": _summaries,
    **{sensor.stream: functools.partial(_readings, sensor) for sensor in SENSORS.values()},
}
