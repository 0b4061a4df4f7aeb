"""Turn a card log into XDF, and either into CSV, BDF+ or BIDS."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from skna.core import SknaError, warn
from skna.io import bids_writers, check_writable, replacing
from skna.live import card_log
from skna.live.exporting import bdf, tables
from skna.live.exporting.stored import Stored, open_stored
from skna.live.sensors.kinds import POSITION
from skna.live.xdf import XdfWriter


def export_recording(source: Path, out: Path, force: bool = False, position: bool = False) -> list[Path]:
    """The suffix of `out` chooses the format. Return the files written; none is if one of them exists.

    Where the wearer was is left out, unless `position` is set.
    """
    suffix = out.suffix.lower()
    if suffix not in (".xdf", ".csv", ".bdf", ".gz"):
        raise SknaError(f"There is no format '{out.suffix}'. End --out with .xdf, .csv, .bdf or _physio.tsv.gz.")
    if position and suffix not in (".xdf", ".csv"):
        raise SknaError("BDF and BIDS hold no position. Leave out --position, or end --out with .csv.")
    if not source.is_file():
        raise SknaError(f"{source} is not a file. Give a card log or an XDF recording.")
    check_writable(out, force, [source])
    if suffix == ".xdf" and card_log.is_log(source):
        with replacing(out) as scratch:
            _log_to_xdf(source, scratch, position)
        return [out]
    with _as_xdf(source, out, position) as xdf, open_stored(xdf) as recording, contextlib.ExitStack() as unfinished:
        if suffix == ".xdf":
            raise SknaError(f"{source} is XDF already. End --out with .csv, .bdf or _physio.tsv.gz.")
        if not position:
            _withhold_position(recording)
        for text in dict.fromkeys(text for board in recording.boards for text in board.origin.notices().values()):
            warn(f"{text} Unlike the other formats, CSV files do not say so." if suffix == ".csv" else text)
        if suffix == ".gz":
            writers = unfinished.enter_context(bids_writers(xdf, out))
        else:
            writers = (bdf if suffix == ".bdf" else tables).writers(recording, out)
        for path in writers:
            check_writable(path, force, [source])
        # Damage may show only late, so no file gets its name until all are whole.
        for path, write in writers.items():
            write(unfinished.enter_context(replacing(path)))
    return list(writers)


def _withhold_position(recording: Stored) -> None:
    withheld = [board.tables.pop(POSITION.stream) for board in recording.boards if POSITION.stream in board.tables]
    if withheld:
        warn(card_log.POSITION_LEFT_OUT)


@contextlib.contextmanager
def _as_xdf(source: Path, out: Path, position: bool) -> Iterator[Path]:
    if not card_log.is_log(source):
        yield source
        return
    # Beside the result, since the system's temporary folder may be memory.
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out.parent) as folder:
        _log_to_xdf(source, xdf := Path(folder, "log.xdf"), position)
        yield xdf


def _log_to_xdf(source: Path, out: Path, position: bool) -> None:
    writer = XdfWriter(out, force=True)
    try:
        lost = card_log.replay(source, [writer], position).losses.count
    finally:
        writer.close()
    if lost:
        warn(f"{lost} samples are missing from at least one stream of the log. The markers give each gap.")
