"""Edges grouped by one of their ends, in compressed sparse row (CSR) form."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.memory import address_space_cap
from kron_spark.core.sampling.duplicates import copy_numbers, filter_sorted
from kron_spark.core.sorting import MAX_INSERTION, order, sort
from kron_spark.shuffle.partitioners import bits_of

KEY_BITS = 64
# Memory that is never touched costs nothing, so a builder starts with space for a whole partition.
PARTITION_ENTRIES = 5 * 2**23
OVERFLOW_ENTRIES = 5 * 2**20  # large enough that freeing it returns it to the system


class Csr(NamedTuple):
    """Neighbour lists: vertex `row_ids[i]` has `ids[offsets[i]:offsets[i + 1]]`. All ascend."""

    row_ids: Ints
    offsets: Ints
    ids: Ints
    properties: Sequence[pa.Array] = ()  # parallel to `ids`


class CsrBuilder:
    """Sorts entries, added in any order, into a `Csr`.

    An entry without properties takes one word if its vertex, counted from the first of `row_ids`,
    fits beside its neighbour. Those words are sorted in place and become the lists, so a hub costs
    little more than its own list.
    """

    def __init__(
        self,
        row_ids: range,
        id_space: range,
        property_types: Sequence[pa.DataType] = (),
        capacity: int = PARTITION_ENTRIES,
    ) -> None:
        self._first_row = row_ids.start
        self._id_bits = bits_of(id_space)
        fits = id_space.start == 0 and bits_of(row_ids) + self._id_bits <= KEY_BITS
        if fits and not property_types:
            self._columns = [_Column(capacity)]  # keys that hold both ids
        else:
            self._columns = [_Column(capacity), _Column(capacity)]  # vertices and neighbours
        self._properties = [[pa.nulls(0, kind)] for kind in property_types]

    def add(self, row_ids: Ints, ids: Ints, properties: Sequence[pa.Array] = ()) -> None:
        spaces = [column.extend(len(ids)) for column in self._columns]
        if len(spaces) == 1:
            _write_keys(row_ids, self._first_row, ids, self._id_bits, spaces[0])
        else:
            spaces[0][:] = row_ids
            spaces[1][:] = ids
        for pieces, column in zip(self._properties, properties, strict=True):
            pieces.append(column)

    def build(self, keep_repeats: bool = True) -> Csr:
        """The sorted lists. Call it only once. Repeats can be dropped only without properties."""
        if len(self._columns) == 1:
            keys = self._columns[0].values().view(np.uint64)
            sort(keys)
            row_ids, offsets = _split_keys(keys, self._id_bits, keep_repeats)
            return Csr(row_ids + self._first_row, offsets, keys[: offsets[-1]].view(np.int64))
        row_ids, ids = (column.values() for column in self._columns)
        ranking = order([row_ids, ids])
        row_ids, ids = filter_sorted(Cells(row_ids[ranking], ids[ranking]), keep_repeats, True)
        properties = []
        while self._properties:
            properties.append(pa.concat_arrays(self._properties.pop(0)))
        if properties:
            _rank_copies(copy_numbers(row_ids, ids, 0), properties, ranking)
            properties = [column.take(arrays.to_arrow(ranking)) for column in properties]
        return from_sorted(row_ids, ids, properties)


def from_sorted(row_ids: Ints, ids: Ints, properties: Sequence[pa.Array] = ()) -> Csr:
    """The CSR of sorted entries. Overwrites `row_ids`."""
    return Csr(*_split_keys(row_ids.view(np.uint64), 0, True), ids, properties)


def sorted_copies(copies: Ints, properties: list[pa.Array]) -> list[pa.Array]:
    """Generated properties, with the copies of each edge sorted by them. May work in place."""
    if len(properties) == 1 and _has_words(properties[0]):
        is_double = pa.types.is_floating(properties[0].type)
        _sort_runs(copies, arrays.to_numpy(properties[0], np.float64 if is_double else np.int64))
    elif copies.any():
        ranking = np.arange(len(copies))
        _rank_copies(copies, properties, ranking)
        properties = [column.take(arrays.to_arrow(ranking)) for column in properties]
    return properties


def _rank_copies(copies: Ints, properties: Sequence[pa.Array], ranking: Ints) -> None:
    """Reorders `ranking` in place, so that the copies of each edge ascend by their properties.

    The result then does not depend on the order of arrival. Entry i is copy number `copies[i]` of
    its edge, and has the properties in row `ranking[i]`.
    """
    if not copies.any():
        return
    import pyarrow.compute as pc

    tied = np.flatnonzero(copies | np.append(copies[1:], 0))
    sortable = [column for column in properties if not pa.types.is_nested(column.type)]
    sortable += map(_first_members, filter(_is_vector, properties))
    columns = [arrays.to_arrow(tied - copies[tied])]
    columns += [column.take(arrays.to_arrow(ranking[tied])) for column in sortable]
    table = pa.record_batch(columns, names=[str(index) for index in range(len(columns))])
    ranks = pc.sort_indices(table, [(name, "ascending") for name in table.schema.names])
    ranking[tied] = ranking[tied][arrays.to_numpy(ranks)]


def _has_words(column: pa.Array) -> bool:
    """Whether an array's values are 64 bits each, and none is null."""
    return arrays.has_words(pa.field("", column.type, nullable=column.null_count > 0))


def _is_vector(column: pa.Array) -> bool:
    return bool(pa.types.is_list(column.type) and column.type.value_type == pa.float32())


def _first_members(lists: pa.Array) -> pa.Array:
    """The first member of each list of floats; infinity for an empty list."""
    offsets = arrays.offsets_of(lists)
    members = np.append(arrays.to_numpy(lists.values, np.float32), 0)
    return arrays.to_arrow(np.where(np.diff(offsets) > 0, members[offsets[:-1]], np.inf))


def tally(ids: Ints) -> tuple[Ints, Ints]:
    """The different ids, ascending, and how often each occurs. Overwrites `ids`."""
    keys = ids.view(np.uint64)
    sort(keys)
    different, offsets = _split_keys(keys, 0, True)
    return different, np.diff(offsets)


def row_ids_of(one: Csr, other: Csr) -> Ints:
    """The vertices that have a list in either CSR, ascending."""
    # A stable sort merges two sorted runs in one pass.
    both = np.sort(np.concatenate([one.row_ids, other.row_ids]), kind="stable")
    return _split_keys(both.view(np.uint64), 0, True)[0]


def offsets_for(neighbors: Csr, ids: Ints) -> Ints:
    """The CSR's offsets with a list, perhaps empty, for each of `ids`.

    The ids must ascend, and include all of the CSR's `row_ids`.
    """
    return np.append(spans_of(neighbors, ids)[0], neighbors.offsets[-1])


def spans_of(neighbors: Csr, ids: Ints) -> tuple[Ints, Ints]:
    """The start and the stop of the neighbours of each of some ascending ids."""
    first = np.searchsorted(neighbors.row_ids, ids[0]) if len(ids) else 0
    return _spans(neighbors.row_ids[first:], neighbors.offsets[first:], ids)


class _Column:
    """A growing array of 64-bit integers, which is never held twice over."""

    def __init__(self, capacity: int) -> None:
        is_capped = address_space_cap() < math.inf  # Untouched memory then counts too.
        self._capacity = min(capacity, OVERFLOW_ENTRIES) if is_capped else capacity
        self._free = 0
        self._segments: list[Ints] = []

    def extend(self, count: int) -> Ints:
        """The space for `count` more values."""
        if count > self._free or not self._segments:
            self._trim()
            self._free = max(count, OVERFLOW_ENTRIES if self._segments else self._capacity)
            self._segments.append(np.empty(self._free, np.int64))
        start = len(self._segments[-1]) - self._free
        self._free -= count
        return self._segments[-1][start : start + count]

    def values(self) -> Ints:
        """Removes all the values from the column, and returns them as one array."""
        self._trim()
        if len(self._segments) == 1:
            return self._segments.pop()
        values = np.empty(sum(map(len, self._segments)), np.int64)
        start = 0
        while self._segments:
            stop = start + len(self._segments[0])
            values[start:stop] = self._segments.pop(0)
            start = stop
        return values

    def _trim(self) -> None:
        """Cuts the unused space off the last segment."""
        if self._free:
            self._segments[-1] = self._segments[-1][: -self._free]
            self._free = 0


@kernel
def _write_keys(row_ids: Ints, first_row: int, ids: Ints, id_bits: int, keys: Ints) -> None:
    """Fills `keys` with each vertex, counted from `first_row`, above its neighbour's bits."""
    for index in range(len(keys)):
        keys[index] = np.uint64(row_ids[index] - first_row) << id_bits | np.uint64(ids[index])


@kernel
def _split_keys(keys: Words, low_bits: int, keep_repeats: bool) -> tuple[Ints, Ints]:
    """The distinct values above the low bits of sorted keys, and the offsets of their runs.

    Only the low bits stay in `keys`, moved to the front if repeats are dropped.
    """
    if len(keys) == 0:
        return np.empty(0, np.int64), np.zeros(1, np.int64)
    span = (keys[-1] >> low_bits) - (keys[0] >> low_bits)
    most = np.int64(min(np.uint64(len(keys)), span)) + 2
    values, offsets = np.empty(most, np.int64), np.empty(most, np.int64)
    mask = (np.uint64(1) << low_bits) - np.uint64(1)
    runs, kept, last = np.uint64(0), np.uint64(0), ~keys[0]
    for index in range(len(keys)):
        key = keys[index]
        values[runs], offsets[runs], keys[kept] = key >> low_bits, kept, key & mask
        # Adding the comparisons avoids branches that the processor could not predict.
        runs += np.uint64((key ^ last) > mask)
        kept += np.uint64((key != last) | keep_repeats)
        last = key
    offsets[runs] = kept
    return values[:runs].copy(), offsets[: runs + np.uint64(1)].copy()


@kernel
def _sort_runs(copies: Ints, values: Ints | Floats) -> None:
    """Sorts each run of copies: by insertion, unless it is long."""
    for index in range(len(values)):
        if 0 < copies[index] <= MAX_INSERTION:
            value, place = values[index], index
            while copies[place] and values[place - 1] > value:
                values[place], place = values[place - 1], place - 1
            values[place] = value
        elif copies[index] and (index == len(values) - 1 or not copies[index + 1]):
            values[index - copies[index] : index + 1].sort()


@kernel
def _spans(row_ids: Ints, offsets: Ints, ids: Ints) -> tuple[Ints, Ints]:
    """The start and the stop of each id's list. Both `row_ids` and `ids` must ascend."""
    starts, stops, place = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64), 0
    for index in range(len(ids)):
        while place < len(row_ids) and row_ids[place] < ids[index]:
            place += 1
        has_list = place < len(row_ids) and row_ids[place] == ids[index]
        starts[index], stops[index] = offsets[place], offsets[place + int(has_list)]
    return starts, stops
