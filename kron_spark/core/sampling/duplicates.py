"""Dropping duplicate edges and self-loops, which `walks.draw_cells` does for every block.

Copies of an edge are always drawn in the same block. In a sorted block they are adjacent.
Drawing replacements, for `--duplicates redraw`, is in `core/models/redraw.py`.

The kernels add and multiply by booleans, to avoid branches that the processor could not predict.
"""

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints, Words, kernel


def filter_sorted(cells: Cells, keep_repeats: bool, keep_loops: bool) -> Cells:
    """Sorted cells, less duplicates and loops unless they are to be kept. Works in place."""
    if keep_repeats and keep_loops:
        return cells
    count = _filter_sorted(cells.src, cells.dst, keep_repeats, keep_loops)
    return Cells(cells.src[:count], cells.dst[:count])


@kernel
def _filter_sorted(src: Ints, dst: Ints, keep_repeats: bool, keep_loops: bool) -> int:
    """Moves the cells that stay to the front, and returns how many they are."""
    count, last_row, last_column = np.uint64(0), -1, -1
    for index in range(len(src)):
        row, column = src[index], dst[index]
        src[count], dst[count] = row, column
        is_new = (row != last_row) | (column != last_column)
        count += np.uint64((is_new | keep_repeats) & ((row != column) | keep_loops))
        last_row, last_column = row, column
    return int(count)


@kernel
def filter_keys(
    keys: Words, column_bits: int, first_row: int, keep_repeats: bool, keep_loops: bool, src: Ints
) -> int:
    """Like `filter_sorted`, for keys that hold a row above a column. Returns how many stay.

    Their rows go to `src`, and their columns stay in `keys`.
    """
    mask = (np.uint64(1) << column_bits) - np.uint64(1)
    count, last = np.uint64(0), ~keys[0]
    for index in range(len(keys)):
        key = keys[index]
        row, column = np.uint64(first_row) + (key >> column_bits), key & mask
        src[count], keys[count] = row, column
        count += np.uint64(((key != last) | keep_repeats) & ((row != column) | keep_loops))
        last = key
    return int(count)


@kernel
def copy_numbers(src: Ints, dst: Ints, first: int) -> Ints:
    """For each sorted cell, how many equal ones come before it. The first cell has `first`."""
    copies, number = np.full(len(src), first, np.int64), first
    for index in range(len(src) - 1):
        repeats = (src[index + 1] == src[index]) & (dst[index + 1] == dst[index])
        copies[index + 1] = number = (number + 1) * repeats
    return copies
