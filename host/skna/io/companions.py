"""The formats that keep one recording in several files."""

import glob
import re
from pathlib import Path

from skna.io.formats.bids import names as bids_names
from skna.io.formats.text.source import open_text

_MOST_HEADER_BYTES = 10_000_000


def files_of(path: Path) -> set[Path]:
    """Every file that reading `path` may open. None if there is no such recording."""
    found = {path, *_of_wfdb(path), *_of_bids(path)}
    if header := brainvision_header(path):
        found |= {header, header.with_suffix(".vmrk"), *named_by_brainvision(header).values()}
    if path.suffix.lower() == ".wav":
        found.add(wav_markers(path))
    return set(filter(Path.is_file, found))


def brainvision_header(path: Path) -> Path | None:
    header = path if path.suffix.lower() == ".vhdr" else path.with_suffix(".vhdr")
    is_part = path.suffix.lower() in (".vhdr", ".eeg", ".vmrk", ".dat")
    return header if is_part and path.is_file() and header.is_file() else None


def named_by_brainvision(header: Path) -> dict[str, Path]:
    """Its DataFile and its MarkerFile."""
    with open_text(header) as file:
        found = re.findall(r"^(DataFile|MarkerFile)=(.+?)\s*$", file.read(_MOST_HEADER_BYTES), re.MULTILINE)
    return {key: header.parent / name for key, name in found}


def wav_markers(path: Path) -> Path:
    """As Backyard Brains' Spike Recorder names them."""
    return path.with_name(f"{path.stem}-events.txt")


def _of_bids(path: Path) -> set[Path]:
    found = set()
    for table in bids_names.tables_of(path):
        found |= {table, bids_names.device_events_of(table)}
        for ending in (f"{bids_names.suffix_of(table)}.json", "physioevents.json", "events.tsv"):
            found.update(bids_names.applying_to(table, ending))
    return found


def _of_wfdb(path: Path) -> set[Path]:
    """A header, the files and segments that it names, and annotations."""
    record = path.with_suffix("") if path.is_file() else path
    found = set(record.parent.glob(glob.escape(record.name) + ".an?"))
    headers = [Path(f"{record}.hea")]
    if headers[0].is_file():
        found |= set(record.parent.glob(glob.escape(record.name) + ".*"))
    for header in headers:
        if header.is_file() and header.stat().st_size <= _MOST_HEADER_BYTES:
            lines = [line.split() for line in header.read_text("ascii", "ignore").splitlines()]
            named = [header.parent / words[0] for words in lines if words and words[0][0] != "#"]
            found |= {header, *named}
            headers += [each for each in {Path(f"{name}.hea") for name in named} if each not in headers]
    return found
