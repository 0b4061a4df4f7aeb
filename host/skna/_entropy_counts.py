"""Exact counts of matching templates, 64 comparisons to a machine word. Importing this loads numba.

Once the samples are sorted, those within the tolerance of any one of them are a range of ranks. Templates are put in
the order of their first sample, and cut into blocks. For each position in a template, a block has a table of bit sets:
row k marks the k templates whose sample at that position is lowest. The templates that match at one position are then
the difference of two rows, and those that match at all positions are the intersection of such differences.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Counts = NDArray[np.uint32]
_F = TypeVar("_F", bound=Callable[..., Any])

_WORDS = 8  # one cache line a row
_BLOCK = 64 * _WORDS


def _compiled(function: _F) -> _F:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # numba found no folder that it may write to, so each process compiles anew
        return numba.njit(nogil=True)(function)


def _emit_popcount(_typing_context: Any, _word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _context, builder, _signature, args: builder.ctpop(args[0])


_popcount: Any = intrinsic(_emit_popcount)


@_compiled
def neighbours(x: NDArray[np.floating], order: NDArray[np.intp], tolerance: float) -> Counts:
    """For each sample, the first rank within `tolerance` of it, and the first rank beyond those."""
    n = len(x)
    ranges = np.empty((n, 2), np.uint32)
    low = high = 0
    for i in order:
        # Differences, as in the definition: x[i] + tolerance would round another way.
        while x[i] - x[order[low]] > tolerance:
            low += 1
        while high < n and x[order[high]] - x[i] <= tolerance:
            high += 1
        ranges[i, 0], ranges[i, 1] = low, high
    return ranges


@_compiled
def count_matches(order: NDArray[np.intp], ranges: Counts, longest: int) -> Counts:
    """At [i, k], how many templates of k + 1 samples match the one that starts at sample i, itself included.

    A template that would run past the end matches none.
    """
    n = len(order)
    blocks = (n + _BLOCK - 1) // _BLOCK
    rank = np.empty(n, np.uint32)
    wanted = np.zeros((n, longest, 2), np.uint32)  # `ranges` of each template's samples, templates in sorted order
    for p in range(n):
        rank[order[p]] = p
        for k in range(min(longest, n - order[p])):
            wanted[p, k, 0], wanted[p, k, 1] = ranges[order[p] + k, 0], ranges[order[p] + k, 1]

    # For each block and position: the ranks of its templates' samples there, ascending.
    members = np.empty((blocks, longest, min(n, _BLOCK)), np.uint32)
    sizes = np.zeros((blocks, longest), np.uint32)
    for p in range(n):
        for k in range(min(longest, order[p] + 1)):
            block = rank[order[p] - k] // _BLOCK
            members[block, k, sizes[block, k]] = p
            sizes[block, k] += 1

    table = np.zeros((longest, min(n, _BLOCK) + 1, _WORDS), np.uint64)
    row_of = np.empty((longest, n + 1), np.uint16)  # how many of the block's members lie below each rank
    found = np.zeros((n, longest), np.uint32)
    alive = np.empty(_WORDS, np.uint64)
    first = last = 0
    for block in range(blocks):
        for k in range(longest):
            start = 0
            for row in range(sizes[block, k]):
                p = members[block, k, row]
                bit = rank[order[p] - k] % _BLOCK
                for w in range(_WORDS):
                    table[k, row + 1, w] = table[k, row, w]
                table[k, row + 1, bit // 64] |= np.uint64(1) << np.uint64(bit % 64)
                row_of[k, start : p + 1] = row
                start = p + 1
            row_of[k, start:] = sizes[block, k]

        # Only the templates whose first sample is near the block's can match any in it.
        while wanted[first, 0, 1] <= block * _BLOCK:
            first += 1
        while last < n and wanted[last, 0, 0] < (block + 1) * _BLOCK:
            last += 1
        for p in range(first, last):
            whole = True
            for k in range(longest):
                low, high = row_of[k, wanted[p, k, 0]], row_of[k, wanted[p, k, 1]]
                if whole and high - low == _BLOCK:  # the usual case in a smooth signal
                    found[p, k] += _BLOCK
                    continue
                matches = 0
                for w in range(_WORDS):
                    word = table[k, high, w] ^ table[k, low, w]
                    if not whole:
                        word &= alive[w]
                    alive[w] = word
                    matches += _popcount(word)
                found[p, k] += matches
                whole = False

    counts = np.empty((n, longest), np.uint32)
    for p in range(n):
        for k in range(longest):
            counts[order[p], k] = found[p, k]
    return counts


@_compiled
def count_pairs(counts: Counts, m: int) -> tuple[int, int]:
    """Ordered pairs of different templates that match over m samples, and over m + 1.

    The last template of m samples has no next sample, so it is in neither count.
    """
    templates = len(counts) - m
    shorter = longer = 0
    for i in range(templates):
        shorter += counts[i, m - 1] - 1
        longer += counts[i, m] - 1
    return shorter - (counts[templates, m - 1] - 1), longer
