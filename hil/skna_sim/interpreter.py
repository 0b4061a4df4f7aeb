"""Start MicroPython's unix port with the board's packages on its path."""

import importlib.util
import os
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import skna_coeffs
import skna_device
import skna_sim
from skna.core import SknaError

_LAUNCH = "import sys, micropython_unix; sys.exit(micropython_unix.run_main(sys.argv))"


@dataclass(frozen=True)
class Arm:
    """MicroPython for 32-bit ARM, under QEMU. `skna_tools` sets it up, since that takes the compilers."""

    emulator: tuple[str, ...]
    micropython: Path
    counter: Path  # the emulator's plugin that counts instructions
    compiled: Callable[[str], Path]  # a folder with a board's bundle and the stand-ins

    def command(self, *arguments: str | Path, heap: str, counts: str | None = None) -> list[str]:
        """`counts` is the file that the plugin shares with MicroPython."""
        plugin = ["-plugin", f"{self.counter},page={counts}"] if counts else []
        return [*self.emulator, *plugin, str(self.micropython), "-X", f"heapsize={heap}", *map(str, arguments)]


default_arm: Arm | None = None  # for each simulated board that is given none, as under `pytest --arm`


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
