"""Start MicroPython's unix port with the board's packages on its path."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import skna_coeffs
import skna_device
import skna_sim
from skna.core import SknaError

_LAUNCH = "import sys, micropython_unix; sys.exit(micropython_unix.run_main(sys.argv))"


def _program() -> list[str]:
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-c", _LAUNCH]
    return [found] if (found := shutil.which("micropython")) else []


def available() -> bool:
    return bool(_program())


def command(*arguments: str | Path, heap: str = "8M") -> list[str]:
    if not available():
        raise SknaError(
            "This needs MicroPython, from the 'sim' extra. In the project's folder, run: pip install \".[sim]\""
        )
    return [*_program(), "-X", f"heapsize={heap}", *map(str, arguments)]


def environment(*first: Path) -> dict[str, str]:
    """`first` are searched before the source."""
    folders = {str(Path(package.__path__[0]).parent) for package in (skna_coeffs, skna_device, skna_sim)}
    return {**os.environ, "MICROPYPATH": os.pathsep.join([*map(str, first), *sorted(folders)])}
