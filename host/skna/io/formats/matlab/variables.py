"""The numbers and texts in a .mat file: up to version 7 through SciPy, and 7.3 through h5py."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from skna.core import SknaError
from skna.io.faults import check_size

# Numbers in MATLAB's shape, and text as a 1-D array of its rows. A struct's field is named "struct.field".
Variables = dict[str, NDArray[Any]]
_MAX_BYTES = 2_000_000_000
_MAX_DEPTH = 4


def load(path: Path) -> Variables:
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"MATLAB 7.3") or head[512:].startswith(b"\x89HDF"):
        return _load_hdf5(path)
    if path.stat().st_size > _MAX_BYTES:
        raise SknaError(f"{path} is too large: the limit for this format is 2 GB. Export a shorter part.")
    check_size(path, sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(str(path), appendmat=False)))
    found = scipy.io.loadmat(str(path), appendmat=False)
    return dict(pair for name, value in found.items() if not name.startswith("__") for pair in _flatten(name, value))


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flatten(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "iufU":
        yield name, value
    elif value.dtype.kind == "O" and all(np.asarray(cell).dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(np.ravel(cell)) for cell in value.flat], str)


def _load_hdf5(path: Path) -> Variables:
    def datasets(group: Any, depth: int) -> Iterator[Any]:
        for name, item in group.items():
            if isinstance(item, h5py.Dataset):
                yield item
            elif depth and _class(item) == "struct" and not name.startswith("#"):
                yield from datasets(item, depth - 1)

    variables = {}
    with h5py.File(path, "r") as file:
        found = [item for item in datasets(file, _MAX_DEPTH) if not item.attrs.get("MATLAB_empty")]
        check_size(path, sum(item.size for item in found))
        for item in found:
            name = item.name[1:].replace("/", ".")
            if _class(item) == "char":
                variables[name] = np.array(_rows(item), str)
            elif _class(item) == "cell":
                cells = [file[reference] for reference in item[()].flat]
                if all(_class(cell) == "char" for cell in cells):
                    variables[name] = np.array(["".join(_rows(cell)) for cell in cells], str)
            elif item.dtype.kind in "iuf" and "MATLAB_object_decode" not in item.attrs:
                variables[name] = np.atleast_2d(item[()].T)
    return variables


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _rows(item: Any) -> list[str]:
    if item.attrs.get("MATLAB_empty"):
        return []
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(item[()].T)]
