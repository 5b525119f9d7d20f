"""Edges grouped by one of their ends, in compressed sparse row (CSR) form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.core.jit import Ints, Words, kernel
from kron_spark.core.sorting import order, sort


class Csr(NamedTuple):
    """Neighbour lists: vertex `row_ids[i]` has `ids[offsets[i]:offsets[i + 1]]`. All ascend."""

    row_ids: Ints
    offsets: Ints
    ids: Ints
    properties: Sequence[pa.Array] = ()  # parallel to `ids`


def from_keys(keys: Words, neighbor_bits: int, first_owner: int) -> Csr:
    """The CSR of words that each hold a vertex above its neighbour. Works in place."""
    sort(keys)
    row_ids, offsets = _runs(keys, neighbor_bits)
    keys &= np.uint64((1 << neighbor_bits) - 1)
    return Csr(row_ids + first_owner, offsets, keys.view(np.int64))


def from_pairs(row_ids: Ints, ids: Ints, properties: Sequence[pa.Array]) -> Csr:
    permutation = order([row_ids, ids])
    return from_sorted(row_ids[permutation], ids[permutation], properties, permutation)


def from_sorted(
    row_ids: Ints, ids: Ints, properties: Sequence[pa.Array], rows: Ints | None = None
) -> Csr:
    """The CSR of sorted pairs. `rows` says where their properties are, if in another order."""
    if properties:
        rows = np.arange(len(ids)) if rows is None else rows
        _order_parallel_edges(row_ids, ids, properties, rows)
        properties = [column.take(to_arrow(rows)) for column in properties]
    return Csr(*_runs(row_ids.view(np.uint64), 0), ids, properties)


def tally(ids: Ints) -> tuple[Ints, Ints]:
    """The different ids, ascending, and how often each occurs. Works in place."""
    keys = ids.view(np.uint64)
    sort(keys)
    different, offsets = _runs(keys, 0)
    return different, np.diff(offsets)


def row_ids_of(one: Csr, other: Csr) -> Ints:
    """The vertices that either has, ascending. A stable sort merges two runs in one pass."""
    both = np.sort(np.concatenate([one.row_ids, other.row_ids]), kind="stable")
    return _runs(both.view(np.uint64), 0)[0]


def offsets_for(neighbors: Csr, ids: Ints) -> Ints:
    """The offsets, for ascending ids that include all the owners."""
    return _offsets_for(neighbors.row_ids, neighbors.offsets, ids)


def _order_parallel_edges(
    row_ids: Ints, ids: Ints, properties: Sequence[pa.Array], rows: Ints
) -> None:
    """Sorts copies of an edge by their properties, since they arrive in any order."""
    repeats = (ids[1:] == ids[:-1]) & (row_ids[1:] == row_ids[:-1])
    if not repeats.any():
        return
    import pyarrow.compute as pc

    tied = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    sortable = [column for column in properties if not pa.types.is_nested(column.type)]
    columns = [to_arrow(row_ids[tied]), to_arrow(ids[tied])]
    columns += [column.take(to_arrow(rows[tied])) for column in sortable]
    table = pa.record_batch(columns, names=[str(index) for index in range(len(columns))])
    ranks = pc.sort_indices(table, [(name, "ascending") for name in table.schema.names])
    rows[tied] = rows[tied][to_numpy(ranks)]


@kernel
def _runs(keys: Words, low_bits: int) -> tuple[Ints, Ints]:
    """The distinct values above the low bits of sorted keys, and where each one's run starts."""
    count = min(1, len(keys))
    for index in range(1, len(keys)):
        count += (keys[index] ^ keys[index - 1]) >> low_bits != 0
    offsets = np.zeros(count + 1, np.int64)
    run = np.uint64(1)
    for index in range(1, len(keys)):
        offsets[run] = index
        run += np.uint64((keys[index] ^ keys[index - 1]) >> low_bits != 0)
    offsets[count] = len(keys)
    values = np.empty(count, np.int64)
    for index in range(count):
        values[index] = keys[offsets[index]] >> low_bits
    return values, offsets


@kernel
def _offsets_for(row_ids: Ints, offsets: Ints, ids: Ints) -> Ints:
    result, place = np.full(len(ids) + 1, offsets[-1]), 0
    for index in range(len(ids)):
        if place < len(row_ids):
            result[index] = offsets[place]
            place += row_ids[place] == ids[index]
    return result
