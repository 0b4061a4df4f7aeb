"""Load a file in a process of its own. On a damaged file SciPy's .mat reader can crash, and HDF5 can loop for ever."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from skna.io.column import damaged

T = TypeVar("T")
_PATIENCE_S = 30
_SLOWEST_BYTES_PER_S = 1e6
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from skna.io.apart import serve; serve()"


def load_apart(load: Callable[[Path], T], path: Path) -> T:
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
            raise damaged(path, f"its library had not read it after {patience_s:.0f} s") from None
        if child.returncode:
            last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise damaged(path, f"its library ended with status {child.returncode} {last_words}".strip())
        answer.seek(0)
        result = pickle.load(answer)
    if isinstance(result, Exception):
        raise result
    return result


def serve() -> None:
    load, path = pickle.load(sys.stdin.buffer)
    try:
        result = load(path)
    except Exception as error:  # noqa: BLE001 (the parent raises it)
        result = error
    pickle.dump(result, sys.stdout.buffer, protocol=5)
