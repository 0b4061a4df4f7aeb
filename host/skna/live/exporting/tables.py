"""A recording as CSV: one file for each type of stream."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from skna.board import ROWS_PER_S
from skna.io import csv_text
from skna.live.exporting.stored import Board, Stored
from skna.live.streams import GATED_LABELS, SUMMARY_LABELS


def writers(recording: Stored, out: Path) -> dict[Path, Callable[[Path], None]]:
    """The first table takes the name `out`. Raw samples get a file for each board, since each has its own rate."""
    kinds = [kind for kind in _MAKERS if any(kind in board.tables for board in recording.boards)]
    paths = [out, *(out.with_stem(f"{out.stem}_{kind.lower()}") for kind in kinds[1:])]
    found: dict[Path, Callable[[Path], None]] = {}
    for path, kind in zip(paths, kinds, strict=True):
        boards = [board for board in recording.boards if kind in board.tables]
        if kind in ("ECG", "EEG"):
            found |= {board.own(path): functools.partial(_write, [board], kind) for board in boards}
        else:
            found[path] = functools.partial(_write, boards, kind)
    if recording.beats:
        found[out.with_stem(f"{out.stem}_beats")] = functools.partial(_write_beats, recording)
    return found | {out.with_stem(f"{out.stem}_markers"): functools.partial(_write_markers, recording)}


def _write(boards: list[Board], kind: str, path: Path) -> None:
    parts = [part for board in boards for part in _MAKERS[kind](board)]
    table = pd.concat(parts).sort_values("time_s", kind="stable")
    table.to_csv(path, index=False, float_format="%.6f", lineterminator="\n")


def _write_beats(recording: Stored, path: Path) -> None:
    table = pd.DataFrame(recording.beats, columns=["source", "time_s", "rr_ms"])
    table.to_csv(path, index=False, float_format="%.6f", lineterminator="\n")


def _write_markers(recording: Stored, path: Path) -> None:
    lines = [f"{time_s:.6f},{csv_text(text)}\n" for time_s, text in recording.markers]
    path.write_text("time_s,marker\n" + "".join(lines), "utf-8", newline="")


def _per_channel(board: Board, kind: str, columns: dict[str, str]) -> list[pd.DataFrame]:
    table = board.tables[kind]
    return [
        pd.DataFrame(
            {"time_s": table.times_s, "channel": f"{number}{board.suffix}"}
            | {heading: table.column(name, number) for name, heading in columns.items()}
            | {"flags": table.column("flags", number).astype(int)}
        )
        for number in table.numbers
    ]


def _features(board: Board) -> list[pd.DataFrame]:
    """The columns of `skna run`, with mobility on the last row of each second."""
    parts = _per_channel(board, "SKNA", {"iskna": "iskna_uv", "tvskna": "tvskna_uv"})
    table, summary = board.tables["SKNA"], board.tables.get("Summary")
    for part, number in zip(parts, table.numbers, strict=True):
        for name in SUMMARY_LABELS[-2:]:
            column = np.full(len(part), np.nan)
            if summary and len(part) >= ROWS_PER_S:
                # A summary's time is midway between the two middle rows of its second.
                after = np.searchsorted(table.times_s, summary.times_s)
                last = np.minimum(after + ROWS_PER_S // 2 - 1, len(part) - 1)
                whole = (last - after == ROWS_PER_S // 2 - 1) & (
                    abs(table.times_s[last] - summary.times_s - 0.49) < 0.04
                )
                column[last[whole]] = summary.column(name, number)[whole]
            part.insert(part.shape[1] - 1, f"{name}_per_s", column)
    return parts


def _raw(kind: str, board: Board) -> list[pd.DataFrame]:
    """The headings name the converter, so that an analysis of this file still undoes its droop."""
    table = board.tables[kind]
    columns = {
        f"{label}{board.suffix}_ads1299_uv": column for label, column in zip(table.labels, table.values.T, strict=True)
    }
    return [pd.DataFrame({"time_s": table.times_s} | columns)]


def _summaries(board: Board) -> list[pd.DataFrame]:
    headings = {name: name + ("_per_s" if name.endswith("mobility") else "_uv") for name in SUMMARY_LABELS}
    gated = {
        name: f"{name}_uv"
        for name in GATED_LABELS
        if any(label.startswith(name) for label in board.tables["Summary"].labels)
    }
    return _per_channel(board, "Summary", headings | gated)


_MAKERS: dict[str, Callable[[Board], list[pd.DataFrame]]] = {
    "SKNA": _features,
    "ECG": functools.partial(_raw, "ECG"),
    "EEG": functools.partial(_raw, "EEG"),
    "Summary": _summaries,
}
