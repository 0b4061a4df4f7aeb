"""NumPy arrays: one channel, or a table with time along its longer side."""

from pathlib import Path

import numpy as np

from skna._errors import SknaError
from skna._readers.column import Column

_MAX_CHANNELS = 256


def read(path: Path, fs: float | None) -> list[Column]:
    try:
        with path.open("rb") as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise SknaError(f"{path} is not a whole .npy array of numbers ({error}). Save it again.") from error
    if not array.size:
        return []
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise SknaError(f"{path} holds {array.dtype} of shape {array.shape}. Save a 1-D or 2-D array of real numbers.")
    table = np.atleast_2d(array)
    table = table.T if table.shape[0] > table.shape[1] else table
    if len(table) > _MAX_CHANNELS:
        raise SknaError(f"{path} has the shape {array.shape}, which is not a few channels. Save one row for each.")
    return [Column(f"ch{index}", samples) for index, samples in enumerate(table)]
