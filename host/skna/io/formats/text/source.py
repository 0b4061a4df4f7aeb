"""Open text in whatever encoding it has, and unpack it as it is read if it is compressed."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from skna.core import SknaError

HEAD_BYTES = 1 << 17
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_ZIP = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_OPENERS |= {b"BZh%d" % level: bz2.open for level in range(1, 9)}
_BOMS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6).startswith((_ZIP, *_OPENERS))


def plain_suffix(path: Path) -> str:
    """Such as ".csv" for ecg.csv.gz."""
    return (Path(path.stem) if path.suffix.lower() in PACKED_SUFFIXES else path).suffix.lower()


@contextlib.contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(_ZIP):
        with zipfile.ZipFile(path) as archive, archive.open(_only_member(path, archive)) as member:
            yield member
        return
    opener = next((opener for start, opener in _OPENERS.items() if magic.startswith(start)), None)
    with opener(path) if opener else path.open("rb") as file:
        yield file


def head_of(path: Path) -> bytes:
    with open_bytes(path) as file:
        return file.read(HEAD_BYTES)


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    encoding = find_encoding(head_of(path))
    with open_bytes(path) as file, io.TextIOWrapper(file, encoding, "replace") as text:
        yield text


def find_encoding(head: bytes) -> str:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page, so only names can come out wrong
    return "utf-8-sig"


def _only_member(path: Path, archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise SknaError(f"{path} is a workbook. Save its sheet as CSV.")
    if len(names) != 1:
        raise SknaError(f"{path} is an archive of {len(names)} files. Unpack it, and name one of them.")
    return names[0]
