"""Load a file in a process of its own. On a damaged file SciPy's .mat reader can crash, and HDF5 can loop for ever."""

import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from skna.core import SknaError
from skna.io import faults

T = TypeVar("T")
_PATIENCE_S = 30
_SLOWEST_BYTES_PER_S = 1e6
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from skna.io.apart import serve; serve()"
_STARTED = "The libraries are loaded."
_KILLED = -9  # as the system ends a process when memory runs out
_BAD_ACCESS = (-signal.SIGSEGV, -getattr(signal, "SIGBUS", signal.SIGSEGV), 0xC0000005)  # the last on Windows


def load_apart(load: Callable[[Path], T], path: Path) -> T:
    """`load`'s module imports its libraries at its top, so that a failure to load them is not blamed on the file."""
    patience_s = _PATIENCE_S + path.stat().st_size / _SLOWEST_BYTES_PER_S
    with tempfile.TemporaryFile() as answer:
        try:
            child = subprocess.run(
                [sys.executable, "-c", _CHILD, *sys.path],
                input=pickle.dumps((load, path)),
                stdout=answer,
                stderr=subprocess.PIPE,
                timeout=patience_s,
            )
        except subprocess.TimeoutExpired:
            raise SknaError(
                f"The library for {path} had not read it after {patience_s:.0f} s. If the computer was busy or short "
                "of memory, try again. If not, copy or export the file again."
            ) from None
        if child.returncode:
            raise _why_it_ended(path, child.returncode, child.stderr.decode(errors="replace"))
        answer.seek(0)
        result = pickle.load(answer)
    if isinstance(result, Exception):
        raise result
    return result


def _why_it_ended(path: Path, status: int, said: str) -> SknaError:
    if faults.tells_of_no_memory(said):
        return faults.no_memory(path)
    if status in _BAD_ACCESS and _STARTED in said:
        return faults.damaged(path, "its library crashed on it")
    if status == _KILLED:
        return SknaError(
            f"The process that read {path} was killed, as happens when memory runs out. Close other programs, raise "
            "the job's limit on memory, or export a shorter part."
        )
    last_words = said.replace(_STARTED, "").strip().rpartition("\n")[2]
    cause = f"status {status} {last_words}".strip()
    return SknaError(f"The process that was to read {path} ended early ({cause}). Check the free memory and disk.")


def serve() -> None:
    load, path = pickle.load(sys.stdin.buffer)
    print(_STARTED, file=sys.stderr, flush=True)
    try:
        with faults.explained(path):
            result = load(path)
    except SknaError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer, protocol=5)
