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
_MOST_ITEMS = 128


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


def texts(array: NDArray[Any]) -> list[str]:
    return [str(row).strip(" \0") for row in array.flat]


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufU":
        yield name, value
    elif value.dtype.names:
        for own, struct in _numbered(name, list(value.flat)):
            for field in value.dtype.names:
                yield from _flatten(f"{own}.{field}", struct[field])
    elif value.dtype.kind == "O" and all(np.asarray(cell).dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(np.ravel(cell)) for cell in value.flat], str)
    elif value.dtype.kind == "O":
        for own, cell in _numbered(name, list(value.flat)):
            yield from _flatten(own, cell)


def _numbered(name: str, items: list[Any]) -> list[tuple[str, Any]]:
    """The structs of an array, or the cells, as MATLAB counts them. A long list is of events, and not of channels."""
    if len(items) == 1:
        return [(name, items[0])]
    return [(f"{name}({number})", item) for number, item in enumerate(items, 1) if len(items) <= _MOST_ITEMS]


def _load_hdf5(path: Path) -> Variables:
    with h5py.File(path, "r") as file:
        tops = [(name, item) for name, item in file.items() if not name.startswith("#")]
        found = dict(pair for name, item in tops for pair in _datasets(name, item, _MAX_DEPTH))
        check_size(path, sum(item.size for item in found.values()))
        return {name: _array(item) for name, item in found.items()}


def _datasets(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Those that hold numbers, text, or a cell of texts."""
    if item.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in item.attrs or depth < 0:
        return
    if isinstance(item, h5py.Group):
        for field, member in item.items() if _class(item) == "struct" else ():
            # In an array of structs, each field is a list of references with no class.
            is_list = isinstance(member, h5py.Dataset) and member.dtype.kind == "O" and not _class(member)
            for own, value in _numbered(name, _referred(member) if is_list else [member]):
                yield from _datasets(f"{own}.{field}", value, depth - 1)
    elif _class(item) == "cell" and any(_class(cell) != "char" for cell in _referred(item)):
        for own, cell in _numbered(name, _referred(item)):
            yield from _datasets(own, cell, depth - 1)
    elif _class(item) == "cell" or item.dtype.kind in "iuf":
        yield name, item


def _referred(item: Any) -> list[Any]:
    return [item.file[reference] for reference in item[()].flat]


def _array(item: Any) -> NDArray[Any]:
    if _class(item) == "cell":
        return np.array(["".join(_rows(cell)) for cell in _referred(item)], str)
    return np.array(_rows(item), str) if _class(item) == "char" else np.atleast_2d(item[()].T)


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _rows(item: Any) -> list[str]:
    if item.attrs.get("MATLAB_empty"):
        return []
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(item[()].T)]
