"""Why a file cannot be read. "Damaged" is said only where damage was found."""

import contextlib
import errno
import os
import re
from collections.abc import Iterator
from pathlib import Path

from skna.core import SknaError

MAX_VALUES = 250_000_000  # 2 GB as float64
MAX_CHANNELS = 1024
# C libraries and the dynamic loader tell of it only in words. -4 is zlib's code for it.
_NO_MEMORY = re.compile(
    r"MemoryError|out of memory|(cannot|can't|unable to) allocate|memory allocation|bad_alloc|Error -4 "
    r"|failed to map segment|cannot map zero-fill|can't start new thread|pthread_create failed|paging file",
    re.IGNORECASE,
)
# How decompressors and the formats' libraries report bytes that are missing or wrong.
_DAMAGE_TYPES = ("EOFError", "struct.error", "zlib.error", "BadGzipFile", "BadZipFile", "LZMAError", "ParseError")
_DAMAGE_WORDS = re.compile(r"truncated|corrupt|could not read bytes|checksum|invalid data stream", re.IGNORECASE)


def damaged(path: Path, cause: object) -> SknaError:
    return SknaError(f"{path} is damaged or cut short ({cause}). Copy or export it again.")


def not_understood(path: Path, cause: object) -> SknaError:
    return SknaError(
        f"skna cannot read {path} ({cause}). If the program that wrote it still opens it, it is in a form that skna "
        "does not know: export it as EDF or CSV. If not, copy it again."
    )


def no_memory(path: Path) -> SknaError:
    return SknaError(
        f"There is not enough memory to read {path}. Close other programs, raise the job's limit on memory, "
        "or export a shorter part."
    )


def check_size(path: Path, values: float, most: float = MAX_VALUES) -> None:
    if values > most:
        raise SknaError(
            f"{path} is too large: it has or claims {values:,.0f} values, gaps included, and the limit is {most:,}. "
            "Export fewer channels or a shorter part. If it is a short recording, check its times and its header."
        )


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise SknaError(f"{path} has {count} channels, and the limit is {MAX_CHANNELS}. Export those that are needed.")


def tells_of_no_memory(text: str) -> bool:
    return bool(_NO_MEMORY.search(text))


def lacks_memory(error: BaseException | None) -> bool:
    """Whether it came of a lack of memory. Libraries often raise their own error in its place."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        if not getattr(error, "filename", None) and tells_of_no_memory(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Whatever goes wrong while `path` is read becomes a SknaError with its true cause."""
    try:
        yield
    except (SknaError, Warning):
        raise
    except Exception as error:  # the formats' libraries raise exceptions of every type
        raise _explain(path, error) from error


def _explain(path: Path, error: Exception) -> SknaError:
    cause = f"{type(error).__name__}: {str(error)[:200]}"
    if lacks_memory(error):
        return no_memory(path)
    if isinstance(error, ImportError):
        return SknaError(f"A library that {path} needs cannot be loaded ({cause}). Install skna again.")
    if isinstance(error, OSError) and error.errno:
        return SknaError(f"Cannot read {error.filename or path}: {os.strerror(error.errno)}. Check the path and disk.")
    kind = f"{type(error).__module__}.{type(error).__name__}"
    if kind.endswith(_DAMAGE_TYPES) or _DAMAGE_WORDS.search(str(error).replace(path.name, "")):
        return damaged(path, cause)
    return not_understood(path, cause)
