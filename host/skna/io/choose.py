"""Which file holds a recording, and which module reads it: by content where that tells, and else by suffix."""

import re
from pathlib import Path

from skna.core import SknaError
from skna.io.formats.text.layout import find_encoding

_HEAD_BYTES = 4096
_BY_MAGIC = {
    rb"XDF:": "xdf.reader",
    rb"\x93NUMPY": "npy",
    rb"MATLAB \d\.\d MAT": "matlab.reader",
    rb"\x89HDF": "opensignals.h5",
    rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.": "edf.reader",
}
_BY_TEXT = {
    r"#\s*OpenSignals Text": "opensignals.text",
    r"%\s*OpenBCI Raw": "openbci",
    r"Interval=\"?[\t;, ]": "labchart",
    r"[0-9A-F]{2}(\"?[,;\t] ?\"?[0-9A-F]{6}){8}": "cyton_sd",
}
_BY_SUFFIX = {
    **dict.fromkeys([".csv", ".tsv", ".txt"], "text.reader"),
    **dict.fromkeys([".edf", ".bdf"], "edf.reader"),
    **dict.fromkeys([".h5", ".hdf5"], "opensignals.h5"),
    ".acq": "acqknowledge",
    ".hea": "physionet",
    ".mat": "matlab.reader",
    ".npy": "npy",
    ".xdf": "xdf.reader",
}


def choose(path: Path) -> tuple[Path, str]:
    if path.is_dir():
        raise SknaError(f"{path} is a folder. Name a recording in it.")
    suffix = path.suffix.lower()
    if header := _wfdb_header(path, suffix):
        return header, "physionet"
    if not path.is_file():
        raise SknaError(f"There is no file {path}. Check the path.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise SknaError(f"{path} is empty. Check that it was saved in full.")
    if reader := _by_content(head) or _BY_SUFFIX.get(suffix):
        return path, reader
    remedy = "In LabChart, export it as text or for MATLAB." if suffix.startswith(".adi") else "Export it as CSV."
    raise SknaError(f"{path} is not of a kind that skna reads ({', '.join(sorted(_BY_SUFFIX))}). {remedy}")


def _wfdb_header(path: Path, suffix: str) -> Path | None:
    beside = path.with_suffix(".hea")
    if path.is_file() and suffix in _BY_SUFFIX:
        # PhysioNet's .mat files hold bare counts, and the header beside them has the gains.
        listed = suffix == ".mat" and beside.is_file() and path.name.encode() in beside.read_bytes()
        return beside if listed else None
    return next(filter(Path.is_file, [Path(f"{path}.hea"), *([beside] if path.exists() else [])]), None)


def _by_content(head: bytes) -> str | None:
    for magic, reader in _BY_MAGIC.items():
        if re.match(magic, head, re.DOTALL):
            return reader
    text = head.decode(find_encoding(head), "replace").replace("\r", "\n")
    for start, reader in _BY_TEXT.items():
        if re.search(rf'^[ "\ufeff]*{start}', text, re.MULTILINE):
            return reader
    return None
