"""Write results without losing or overwriting anything."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from skna.core import SknaError


def check_writable(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target before the work starts, not after. None of `inputs` is ever replaced, even with `force`."""
    try:
        _refuse_what_is_there(path, force, inputs)
        if path.is_file() or not path.exists():  # a pipe or a device is written in place
            nearest = next(folder for folder in path.absolute().parents if folder.exists())
            tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise SknaError(f"Cannot write {path}: {error.strerror}. Give a folder that you may write in.") from error


def check_folder(folder: Path, names: Iterable[str], force: bool, inputs: Collection[Path] = ()) -> None:
    """Likewise for the files that are to go into a folder."""
    if os.path.isfile(folder):
        raise SknaError(f"{folder} is a file. Give --out the name of a folder.")
    for name in names:
        check_writable(folder / name, force, inputs)


def _refuse_what_is_there(path: Path, force: bool, inputs: Iterable[Path]) -> None:
    if not path.exists():
        return
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise SknaError(f"{path} is an input itself. Give --out another name.")
    if path.is_dir():
        raise SknaError(f"{path} is a folder. Give the name of a file.")
    if not force:
        raise SknaError(f"{path} exists. Give another name, or --force to replace it.")


def unused(path: Path) -> Path:
    """`path`, or the first numbered variant of it that is free."""
    variants = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], variants) if not name.exists())


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch name that becomes `path` only if the block succeeds."""
    if path.exists() and not path.is_file():  # a pipe or a device, which a rename would destroy
        yield path
        return
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise SknaError(f"Cannot write {path}: {error.strerror}. Check the folder and its free space.") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def csv_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"\r\n\t') else text
