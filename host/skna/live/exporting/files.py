"""Turn a card log into XDF, and either into CSV or BDF+."""

import tempfile
from pathlib import Path

from skna.core import SknaError, warn
from skna.io import check_writable, replacing
from skna.live import card_log
from skna.live.exporting import bdf, stored, tables
from skna.live.xdf import XdfWriter


def export_recording(source: Path, out: Path, force: bool = False) -> list[Path]:
    """The suffix of `out` chooses the format. Return the files written; none is if one of them exists."""
    suffix = out.suffix.lower()
    if suffix not in (".xdf", ".csv", ".bdf"):
        raise SknaError(f"There is no format '{out.suffix}'. End --out with .xdf, .csv or .bdf.")
    if not source.is_file():
        raise SknaError(f"{source} is not a file. Give a card log or an XDF recording.")
    if out.exists() and out.samefile(source):
        raise SknaError(f"{out} is the recording itself. Give --out another name.")
    check_writable(out, force)
    if not card_log.is_log(source):
        recording = stored.load(source)
        if suffix == ".xdf":
            raise SknaError(f"{source} is XDF already. End --out with .csv or .bdf.")
    elif suffix == ".xdf":
        with replacing(out) as scratch:
            _log_to_xdf(source, scratch)
        return [out]
    else:
        with tempfile.TemporaryDirectory() as folder:
            _log_to_xdf(source, Path(folder, "log.xdf"))
            recording = stored.load(Path(folder, "log.xdf"))

    writers = (bdf if suffix == ".bdf" else tables).writers(recording, out)
    for path in writers:
        check_writable(path, force)
    for path, write in writers.items():
        with replacing(path) as scratch:
            write(scratch)
    return list(writers)


def _log_to_xdf(source: Path, out: Path) -> None:
    writer = XdfWriter(out, force=True)
    try:
        lost = card_log.replay(source, [writer]).losses.count
    finally:
        writer.close()
    if lost:
        warn(f"{lost} samples are missing from at least one stream of the log. The markers give each gap.")
