"""Outside programs, and the folder that keeps what they make."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from skna.core import SknaError, require


def cache_dir() -> Path:
    folder = Path(os.environ.get("SKNA_CACHE_DIR") or platformdirs.user_cache_dir("skna-wearable"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def run(command: Sequence[str | Path], failure: str, cwd: Path | None = None) -> str:
    """Run a program quietly, and return its output. If it fails, raise `failure` with the end of that."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise SknaError(f"{failure}\n{(done.stdout + done.stderr).strip()[-2000:]}")
    return done.stdout


def compile_mpy(source: Path, target: Path, arch: str, name: str) -> None:
    """Compile a module for MicroPython. `name` is what its tracebacks show."""
    compiler = require("mpy_cross", "firmware").mpy_cross
    run([compiler, f"-march={arch}", "-s", name, "-o", target, source], f"mpy-cross refused {name}:")
