"""Exact counts of matching templates, a bit for each comparison. Importing this loads numba.

Once the samples are sorted, those within the tolerance of any one of them are a range of ranks. Templates are put in
the order of their first sample, and cut into blocks. For each position in a template, a block has a table of bit sets:
row k marks the k templates whose sample at that position is lowest. The templates that match at one position are then
the difference of two rows, and those that match at all positions are the intersection of such differences.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.extending import intrinsic
from numpy.typing import NDArray

from skna.nerve.compiled import compiled, inlined

Counts = NDArray[np.uint32]

_WORDS = 16  # faster than 8 or 32: the tables of a block still fit the processor's cache
_BLOCK = 64 * _WORDS
_USUAL_LONGEST = 3  # for m = 2
_AHEAD = 4  # a loop of a few steps is done so many at a time, or the processor would misjudge its end each time


def _emit_narrow(_typing_context: Any, alive: Any, table: Any, low: Any, high: Any, fresh: Any) -> Any:
    """`alive = (all if fresh else alive) & (table[high] ^ table[low])`, by rows; returns how many bits are left.

    In LLVM's vector types, since numba makes scalar code of so short a loop.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        row = ir.VectorType(word, _WORDS)
        kept, rows = (
            builder.bitcast(context.make_array(signature.args[i])(context, builder, args[i]).data, row.as_pointer())
            for i in (0, 1)
        )
        lower, upper = (builder.load(builder.gep(rows, [index]), align=8) for index in args[2:4])
        before = builder.select(args[4], ir.Constant(row, [-1] * _WORDS), builder.load(kept, align=8))
        bits = builder.and_(before, builder.xor(lower, upper))
        builder.store(bits, kept, align=8)
        for name, result in (("ctpop", row), ("vector.reduce.add", word)):
            function = builder.module.declare_intrinsic(f"llvm.{name}.v{_WORDS}i64", (), ir.FunctionType(result, [row]))
            bits = builder.call(function, [bits])
        return bits

    return numba.int64(alive, table, numba.int64, numba.int64, numba.boolean), emit


def _emit_extend(_typing_context: Any, table: Any, row: Any, bit: Any) -> Any:
    """`table[row + 1]` is `table[row]` with one more bit. A write of one word would stall the next read of them all."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        words = ir.VectorType(word, _WORDS)
        rows = builder.bitcast(
            context.make_array(signature.args[0])(context, builder, args[0]).data, words.as_pointer()
        )
        first = builder.insert_element(ir.Constant(words, None), args[2], word(0))
        everywhere = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), _WORDS), None))
        places = builder.sub(everywhere, ir.Constant(words, list(range(0, _BLOCK, 64))))
        is_own = builder.icmp_unsigned("<", places, ir.Constant(words, [64] * _WORDS))
        new = builder.select(is_own, builder.shl(ir.Constant(words, [1] * _WORDS), places), ir.Constant(words, None))
        before = builder.load(builder.gep(rows, [args[1]]), align=8)
        builder.store(builder.or_(before, new), builder.gep(rows, [builder.add(args[1], word(1))]), align=8)

    return numba.void(table, numba.int64, numba.int64), emit


_narrow: Any = intrinsic(_emit_narrow)
_extend: Any = intrinsic(_emit_extend)


@compiled
def neighbours(x: NDArray[np.floating], order: NDArray[np.intp], tolerance: float) -> Counts:
    """For each sample, the first rank within `tolerance` of it, and the first rank beyond those."""
    n = len(x)
    ascending = np.full(n + _AHEAD, np.nan)
    for p in range(n):
        ascending[p] = x[order[p]]
    ranges = np.empty((n, 2), np.uint32)
    ending = np.zeros(n + 1, np.uint32)  # how many ranges end at each rank
    high = 0
    for p in range(n):
        more = _AHEAD
        while more == _AHEAD:
            more = 0
            for ahead in range(_AHEAD):
                # Differences, as in the definition: a sum with the tolerance would round another way.
                more += ascending[np.uint64(high + ahead)] - ascending[p] <= tolerance
            high += more
        ranges[order[p], 1] = high
        ending[high] += 1
    # Nearness is mutual, so those below a sample's range are those whose own ranges end before it.
    low = 0
    for p in range(n):
        low += ending[p]
        ranges[order[p], 0] = low
    return ranges


@compiled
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

    height = min(n, _BLOCK) + 1
    table = _rows(longest * height)
    row_of = np.empty((longest, n + 1 + _AHEAD), np.uint16)  # how many of the block's members lie below each rank
    found = np.zeros((n, longest), np.uint32)
    first = last = 0
    for block in range(blocks):
        for k in range(longest):
            start = 0
            for row in range(sizes[block, k]):
                p = members[block, k, row]
                _extend(table, k * height + row, rank[np.uint64(order[p] - k)] % _BLOCK)
                for ahead in range(_AHEAD):  # what lies beyond p is written again
                    row_of[k, np.uint64(start + ahead)] = row
                if p >= start + _AHEAD:
                    row_of[k, start : p + 1] = row
                start = p + 1
            row_of[k, start:] = sizes[block, k]

        # Only the templates whose first sample is near the block's can match any in it.
        while wanted[first, 0, 1] <= block * _BLOCK:
            first += 1
        while last < n and wanted[last, 0, 0] < (block + 1) * _BLOCK:
            last += 1
        _count_block(table, row_of, wanted[first:last], found[first:last])

    counts = np.empty((n, longest), np.uint32)
    for p in range(n):
        for k in range(longest):
            counts[order[p], k] = found[p, k]
    return counts


@compiled
def _count_block(table: NDArray[np.uint64], row_of: NDArray[np.uint16], wanted: Counts, found: Counts) -> None:
    """Add one block's matches to `found`. With the usual length as a constant, the inner loop is unrolled."""
    if len(row_of) == _USUAL_LONGEST:
        _count_up_to(_USUAL_LONGEST, table, row_of, wanted, found)
    else:
        _count_up_to(len(row_of), table, row_of, wanted, found)


@inlined
def _count_up_to(
    longest: int, table: NDArray[np.uint64], row_of: NDArray[np.uint16], wanted: Counts, found: Counts
) -> None:
    alive = _rows(1)
    height = len(table) // longest
    for p in range(len(wanted)):
        whole = True
        for k in range(longest):
            low, high = row_of[k, wanted[p, k, 0]], row_of[k, wanted[p, k, 1]]
            if whole and high == low + _BLOCK:  # the usual case in a smooth signal
                found[p, k] += _BLOCK
            else:
                found[p, k] += _narrow(alive, table, k * height + low, k * height + high, whole)
                whole = False


@compiled
def _rows(count: int) -> NDArray[np.uint64]:
    """Empty bit sets, none of which straddles more cache lines than it must."""
    words = np.zeros(count * _WORDS + 7, np.uint64)
    start = -np.int64(words.ctypes.data // 8) % 8
    return words[start : start + count * _WORDS].reshape(count, _WORDS)


@compiled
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
