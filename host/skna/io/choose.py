"""Which file holds a recording, and which module reads it: by content where that tells, and else by suffix."""

import re
from dataclasses import dataclass
from pathlib import Path

from skna.core import SknaError
from skna.io.companions import brainvision_header
from skna.io.formats.bids import names as bids_names
from skna.io.formats.text.source import PACKED_SUFFIXES, find_encoding, head_of, is_packed, plain_suffix


@dataclass(frozen=True)
class Format:
    name: str
    module: str  # under `formats`, with a function `read`
    suffixes: tuple[str, ...] = ()
    magic: bytes = b""  # a pattern for its first bytes
    line: str = ""  # a pattern for the start of one of its first lines
    hand_made: bool = False  # a person wrote its units, and not the recorder


TEXT = Format("text table", "text.reader", (".csv", ".tsv", ".txt"), hand_made=True)
_WFDB = Format("WFDB", "physionet", (".hea",))
_BIDS = Format("BIDS physiological recording", "bids.reader", hand_made=True)
_BRAINVISION = Format("BrainVision", "brainvision", (".vhdr",))
_FORMATS = (
    Format("XDF", "xdf.reader", (".xdf",), magic=rb"XDF:"),
    Format("NumPy array", "npy", (".npy",), magic=rb"\x93NUMPY", hand_made=True),
    Format("MATLAB", "matlab.reader", (".mat",), magic=rb"MATLAB \d\.\d MAT", hand_made=True),
    Format("OpenSignals HDF5", "opensignals.h5", (".h5", ".hdf5"), magic=rb"\x89HDF"),
    Format("EDF or BDF", "edf.reader", (".edf", ".bdf"), magic=rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\."),
    Format("WAV", "wav", (".wav",), magic=rb"(RIFF|RIFX|RF64).{4}WAVE"),
    Format("OpenSignals text", "opensignals.text", line=r"#\s*OpenSignals\sText"),
    Format("OpenBCI text", "openbci", line=r"%\s*(OpenBCI\sRaw|OBCI (SD Convert|Data Log))"),
    Format("LabChart text", "labchart", line=r"Interval=\"?[\t;, ]"),
    Format("AcqKnowledge text", "acqknowledge_text", line=r"\d[\d.,eE+-]* *\w*sec/sample.*\s+\"?\d+ channels?"),
    Format("Cyton card", "cyton_sd", line=r"[0-9A-F]{2}(\"?[,;\t] ?\"?[0-9A-F]{6}){8}"),
    Format("AcqKnowledge", "acqknowledge", (".acq",)),
    TEXT,
    _WFDB,
    _BRAINVISION,
)
_BY_SUFFIX = {suffix: each for each in _FORMATS for suffix in each.suffixes}
_HEAD_BYTES = 4096


def choose(path: Path) -> tuple[Path, Format]:
    if path.is_dir():
        raise SknaError(f"{path} is a folder. Name a recording in it.")
    if found := _by_companions(path):
        return found
    if not path.is_file():
        raise SknaError(f"There is no file {path}. Check the path.")
    if not (head := head_of(path)[:_HEAD_BYTES]):
        raise SknaError(f"{path} is empty. Check that it was saved in full.")
    chosen = by_content(head) or _BY_SUFFIX.get(plain_suffix(path))
    if is_packed(path):
        if chosen and not (chosen.line or chosen is TEXT):
            raise SknaError(f"{path} is compressed {chosen.name}, and skna unpacks only text. Unpack it first.")
        return path, chosen or TEXT
    if chosen:
        return path, chosen
    remedy = "Export it as CSV."
    if path.suffix.lower().startswith(".adi"):
        remedy = "In LabChart, export it as text or for MATLAB."
    known = f"{', '.join(sorted(_BY_SUFFIX))}; text also in {', '.join(PACKED_SUFFIXES)}"
    raise SknaError(f"{path} is not of a kind that skna reads ({known}). {remedy}")


def by_content(head: bytes) -> Format | None:
    text = head[:_HEAD_BYTES].decode(find_encoding(head), "replace").replace("\r", "\n")
    for each in _FORMATS:
        if each.magic and re.match(each.magic, head, re.DOTALL):
            return each
        if each.line and re.search(rf'^[ "\ufeff]*{each.line}', text, re.MULTILINE):
            return each
    return None


def _by_companions(path: Path) -> tuple[Path, Format] | None:
    suffix = path.suffix.lower()
    if tables := bids_names.tables_of(path):
        return tables[0] if len(tables) == 1 else path, _BIDS
    if header := brainvision_header(path):
        return header, _BRAINVISION
    header = _wfdb_header(path, suffix)
    return (header, _WFDB) if header else None


def _wfdb_header(path: Path, suffix: str) -> Path | None:
    beside = path.with_suffix(".hea")
    if path.is_file() and suffix in _BY_SUFFIX:
        # PhysioNet's .mat and .wav files hold bare counts, and the header beside them has the gains.
        listed = suffix in (".mat", ".wav") and beside.is_file() and path.name.encode() in beside.read_bytes()
        return beside if listed else None
    return next(filter(Path.is_file, [Path(f"{path}.hea"), *([beside] if path.exists() else [])]), None)
