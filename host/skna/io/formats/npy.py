"""NumPy arrays: one channel, or a table with time along its longer side."""

import tokenize
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import SknaError
from skna.io.column import BLOCK_VALUES, Column, Contents, check_size

_MAX_CHANNELS = 256


def read(path: Path, fs: float | None) -> Contents:
    try:
        # Only its header is used: pages read through the map would double the memory taken.
        array = np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError, SyntaxError, tokenize.TokenError) as error:
        raise SknaError(f"{path} is not a whole .npy array of numbers ({error}). Save it again.") from error
    if not array.size:
        return Contents([])
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise SknaError(f"{path} holds {array.dtype} of shape {array.shape}. Save a 1-D or 2-D array of real numbers.")
    check_size(path, array.size)
    view: NDArray[Any] = array.reshape(1, -1) if array.ndim == 1 else array
    view = view.T if len(view) > len(view.T) else view
    if len(view) > _MAX_CHANNELS:
        raise SknaError(f"{path} has the shape {array.shape}, which is not a few channels. Save one row for each.")
    table = np.empty(view.shape)
    in_file_order = table.reshape(-1, 1) if view.flags.c_contiguous else table.T
    rows = BLOCK_VALUES // len(in_file_order.T)
    with path.open("rb") as file:
        file.seek(array.offset)
        for first in range(0, len(in_file_order), rows):
            block = in_file_order[first : first + rows]
            block[:] = np.fromfile(file, array.dtype, block.size).reshape(block.shape)
    return Contents([Column(f"ch{index}", samples) for index, samples in enumerate(table)])
