"""NumPy arrays: one channel, or a table with time along its longer side."""

import math
import tokenize
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skna.core import SknaError
from skna.io.column import BLOCK_VALUES, Column, Contents
from skna.io.faults import check_size, damaged

_MAX_CHANNELS = 256


def read(path: Path, fs: float | None) -> Contents:
    with path.open("rb") as file:
        shape, fortran_order, dtype = _header(path, file)
        if not (count := math.prod(shape)):
            return Contents([])
        if dtype.kind not in "iuf" or len(shape) not in (1, 2):
            raise SknaError(f"{path} holds {dtype} of shape {shape}. Save a 1-D or 2-D array of numbers, all real.")
        if file.tell() + count * dtype.itemsize > path.stat().st_size:
            raise damaged(path, "it ends before its samples do")
        check_size(path, count)
        channels, length = sorted((1, *shape)[-2:])
        if channels > _MAX_CHANNELS:
            raise SknaError(f"{path} has the shape {shape}, which is not a few channels. Save one row for each.")
        table = np.empty((channels, length))
        channels_in_turn = channels > 1 and (shape[0] > shape[1]) != fortran_order
        in_file_order = table.T if channels_in_turn else table.reshape(-1, 1)
        rows = BLOCK_VALUES // in_file_order.shape[1]
        for first in range(0, len(in_file_order), rows):
            block = in_file_order[first : first + rows]
            block[:] = np.fromfile(file, dtype, block.size).reshape(block.shape)
    return Contents([Column("", samples) for samples in table])


def _header(path: Path, file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        major, _ = np.lib.format.read_magic(file)
        return (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(file)
    except (ValueError, EOFError, SyntaxError, tokenize.TokenError) as error:
        raise SknaError(f"{path} is not a whole .npy array of numbers ({error}). Save it again.") from error
