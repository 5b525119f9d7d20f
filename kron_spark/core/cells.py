"""Placing one block's draws: walk, sort, and drop what the spec does not keep."""

from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Ints, Words, kernel
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import slots_for, walk
from kron_spark.core.sorting import order, sort

WORD = 2**64


class Cells(NamedTuple):
    """Cells of the adjacency matrix, as two parallel arrays."""

    src: Ints
    dst: Ints


def draw(automaton: Automaton, block: Block, key: np.uint64, count: int, skipped: int = 0) -> Cells:
    """Consecutive draws of a block's endless stream, in the order drawn."""
    src, dst = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for offsets, sums in ((automaton.row, src), (automaton.column, dst)):
        if count:
            slots = slots_for(block.draws)
            walk(automaton, offsets.view(np.uint64), key, skipped, slots, sums.view(np.uint64))
    return Cells(src, dst)


def draw_sorted(
    automaton: Automaton,
    block: Block,
    key: np.uint64,
    count: int,
    keep_repeats: bool,
    keep_loops: bool,
) -> Cells:
    """The same draws as `draw` gives, sorted and sifted.

    A row counted from the block's start nearly always fits one word together with its column.
    Then a single walk and a single sort do it.
    """
    column_bits = (block.columns.stop - 1).bit_length()
    if count == 0 or len(block.rows) << column_bits > WORD:
        return filter_sorted(in_order(draw(automaton, block, key, count)), keep_repeats, keep_loops)
    offsets = automaton.row.view(np.uint64) << np.uint64(column_bits)
    offsets += automaton.column.view(np.uint64)
    keys = np.full(count, -(block.rows.start << column_bits) % WORD, np.uint64)
    walk(automaton, offsets, key, 0, slots_for(block.draws), keys)
    spare = np.empty_like(keys)
    sort(keys, spare)
    src, dst = spare.view(np.int64), keys.view(np.int64)
    kept = _unpack(keys, column_bits, block.rows.start, keep_repeats, keep_loops, src)
    return Cells(src[:kept], dst[:kept])


def in_order(cells: Cells) -> Cells:
    permutation = order(cells)
    return Cells(cells.src[permutation], cells.dst[permutation])


def filter_sorted(cells: Cells, keep_repeats: bool, keep_loops: bool) -> Cells:
    """Sorted cells without their repeats or loops. Works in place."""
    if keep_repeats and keep_loops:
        return cells
    count = _filter_sorted(cells.src, cells.dst, keep_repeats, keep_loops)
    return Cells(cells.src[:count], cells.dst[:count])


@kernel
def _unpack(
    keys: Words, column_bits: int, first_row: int, keep_repeats: bool, keep_loops: bool, src: Ints
) -> int:
    """Sift sorted keys, move their rows to `src`, and leave their columns. Returns how many."""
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
def _filter_sorted(src: Ints, dst: Ints, keep_repeats: bool, keep_loops: bool) -> int:
    count, last_row, last_column = np.uint64(0), -1, -1
    for index in range(len(src)):
        row, column = src[index], dst[index]
        src[count], dst[count] = row, column
        is_new = (row != last_row) | (column != last_column)
        count += np.uint64((is_new | keep_repeats) & ((row != column) | keep_loops))
        last_row, last_column = row, column
    return int(count)


@kernel
def copy_numbers(src: Ints, dst: Ints, first: int) -> Ints:
    """For sorted cells: how many equal ones come before each. The first cell had `first`."""
    copies = np.full(len(src), first, np.int64)
    for index in range(1, len(src)):
        repeats = src[index] == src[index - 1] and dst[index] == dst[index - 1]
        copies[index] = copies[index - 1] + 1 if repeats else 0
    return copies


@kernel
def places_among(src: Ints, dst: Ints, other_src: Ints, other_dst: Ints) -> Ints:
    """For each other cell, how many of the sorted cells come before it."""
    places = np.empty(len(other_src), np.int64)
    for index in range(len(places)):
        low, high = 0, len(src)
        while low < high:
            middle = (low + high) // 2
            if (src[middle], dst[middle]) < (other_src[index], other_dst[index]):
                low = middle + 1
            else:
                high = middle
        places[index] = low
    return places
