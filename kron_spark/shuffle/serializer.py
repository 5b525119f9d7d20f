"""The rows of the shuffle: edges and vertices, packed by partition.

A shuffle row holds a partition, a side, that partition's ids as one binary value, and their
properties as lists. An engine groups the rows by partition and never looks inside. An edge's entry
is one word where its two ids fit, and otherwise two.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Ints, Words, kernel
from kron_spark.core.sorting import order
from kron_spark.shuffle import csr
from kron_spark.shuffle.csr import Csr
from kron_spark.shuffle.partitioners import Numbers, Partitioner

# Edges are gathered until the mean shuffle row has this many, so that its overhead stays small.
ROW_ENTRIES = 2**11
MAX_GATHERED_BYTES = 2**27


class Side(IntEnum):
    """What a shuffle row holds."""

    OUT = 0  # an edge at its source; if undirected, at either end
    IN = 1  # an edge at its destination, without its properties
    VERTEX = 2


class ShufflePartition(NamedTuple):
    """All that arrived for one partition, sorted."""

    outgoing: Csr
    incoming: Csr
    vertices: pa.RecordBatch  # those that were sent, by ascending id


@dataclass(frozen=True)
class ShuffleSerializer:
    """Packs edges and vertices into shuffle rows, and unpacks a partition's rows.

    The schemas start with `id`, and with `src` and `dst`.
    """

    partitioner: Partitioner
    vertices: pa.Schema
    edges: pa.Schema
    undirected: bool
    incoming: bool  # whether directed edges also go to their destinations

    @cached_property
    def schema(self) -> pa.Schema:
        fields = [("partition", pa.int64()), ("side", pa.int64()), ("ids", pa.binary())]
        for side in (Side.OUT, Side.VERTEX):
            kinds = enumerate(self._property_types(side))
            fields += [(f"{side.name}_{index}", pa.list_(kind)) for index, kind in kinds]
        return pa.schema(fields)

    def gathered(self, batches: Batches) -> Iterator[pa.RecordBatch]:
        """The batches, merged until each fills a shuffle row for every partition."""
        rows = ROW_ENTRIES * self.partitioner.count
        return map(arrays.merged, arrays.grouped(batches, rows, MAX_GATHERED_BYTES))

    def pack_edges(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in self.gathered(batches):
            src, dst = map(arrays.to_numpy, batch.columns[:2])
            properties = batch.columns[2:]
            yield self.pack_pairs(Side.OUT, src, dst, properties)
            if self.undirected:
                apart = src != dst
                if not apart.all():  # A loop is listed once.
                    rows = np.flatnonzero(apart)
                    src, dst = src[rows], dst[rows]
                    properties = [column.take(arrays.to_arrow(rows)) for column in properties]
                yield self.pack_pairs(Side.OUT, dst, src, properties)
            elif self.incoming:
                yield self.pack_pairs(Side.IN, dst, src, [])

    def pack_pairs(
        self, side: Side, row_ids: Ints, others: Ints, properties: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        numbers, bits = self.partitioner.of(row_ids), self.partitioner.neighbor_bits
        offsets = _offsets(numbers, self.partitioner.count)
        rows = _rows(numbers, offsets) if properties or bits is None else offsets[:0]
        self.partitioner.check(others)
        if bits is None:
            entries = np.stack([row_ids[rows], others[rows]], axis=1)
        else:
            entries = _keys(numbers, offsets, row_ids, others, self.partitioner.starts, bits)
        return self._shuffle_rows(side, offsets, entries, properties, rows)

    def pack_vertices(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            ids = arrays.to_numpy(batch.column(0))
            numbers = self.partitioner.of(ids)
            offsets = _offsets(numbers, self.partitioner.count)
            rows = _rows(numbers, offsets)
            yield self._shuffle_rows(Side.VERTEX, offsets, ids[rows], batch.columns[1:], rows)

    def unpack(self, partition: int, shuffle_rows: Iterable[pa.RecordBatch]) -> ShufflePartition:
        ids: dict[Side, list[Words]] = {side: [] for side in Side}
        members: dict[str, list[pa.Array]] = {name: [] for name in self.schema.names[3:]}
        for batch in shuffle_rows:
            offsets, data = arrays.offsets_of(batch["ids"]), arrays.data_of(batch["ids"])
            sides = arrays.to_numpy(batch["side"])
            changes = [0, *np.flatnonzero(np.diff(sides)) + 1, len(sides)]
            for start, stop in pairwise(changes):
                ids[Side(sides[start])].append(data[offsets[start] : offsets[stop]].view(np.uint64))
            for name, parts in members.items():
                parts.append(batch[name].flatten())

        def arrived(side: Side) -> tuple[Words, list[pa.Array]]:
            columns = [
                pa.concat_arrays([pa.nulls(0, kind), *members.pop(f"{side.name}_{index}")])
                for index, kind in enumerate(self._property_types(side))
            ]
            parts = [part for part in ids.pop(side) if len(part)]
            if not columns:  # Rows of edges that were sorted then need no sorting again.
                parts.sort(key=lambda part: int(part[0]))
            return np.concatenate([np.empty(0, np.uint64), *parts]), columns

        vertex_ids, columns = arrived(Side.VERTEX)
        vertices = pa.record_batch(
            [arrays.to_arrow(vertex_ids.view(np.int64)), *columns], schema=self.vertices
        )
        if len(vertices):
            vertices = vertices.take(arrays.to_arrow(order([vertex_ids.view(np.int64)])))
        incoming = self._neighbors(partition, *arrived(Side.IN))
        return ShufflePartition(self._neighbors(partition, *arrived(Side.OUT)), incoming, vertices)

    def _property_types(self, side: Side) -> list[pa.DataType]:
        types = {Side.OUT: self.edges.types[2:], Side.IN: [], Side.VERTEX: self.vertices.types[1:]}
        return list(types[side])

    def _shuffle_rows(
        self, side: Side, offsets: Ints, entries: Ints, properties: Sequence[pa.Array], rows: Ints
    ) -> pa.RecordBatch:
        """One shuffle row for each partition that has entries."""
        filled = np.flatnonzero(np.diff(offsets))
        offsets = np.append(offsets[filled], offsets[-1])
        entry_bytes = entries.itemsize * entries[:1].size
        columns = {
            "partition": arrays.to_arrow(filled),
            "side": arrays.to_arrow(np.full(len(filled), int(side))),
            "ids": arrays.texts(offsets * entry_bytes, entries.ravel(), pa.binary()),
        }
        for index, column in enumerate(properties):
            members = column.take(arrays.to_arrow(rows))
            columns[f"{side.name}_{index}"] = arrays.lists(offsets, members)
        every = [
            columns.get(field.name, pa.nulls(len(filled), field.type)) for field in self.schema
        ]
        return pa.record_batch(every, schema=self.schema)

    def _neighbors(self, partition: int, entries: Words, properties: list[pa.Array]) -> Csr:
        bits, start = self.partitioner.neighbor_bits, int(self.partitioner.starts[partition])
        if bits is None:
            row_ids, others = entries.view(np.int64).reshape(-1, 2).T.copy()
        elif properties:
            row_ids = (entries >> np.uint64(bits)).view(np.int64) + start
            others = (entries & np.uint64((1 << bits) - 1)).view(np.int64)
        else:
            return csr.from_keys(entries, bits, start)
        return csr.from_pairs(row_ids, others, properties)


@kernel
def _offsets(numbers: Numbers, count: int) -> Ints:
    offsets = np.zeros(count + 1, np.int64)
    sizes = offsets[1:]
    for index in range(len(numbers)):
        sizes[numbers[index]] += 1
    for partition in range(count):
        offsets[partition + 1] += offsets[partition]
    return offsets


@kernel
def _rows(numbers: Numbers, offsets: Ints) -> Ints:
    """The row numbers, partition by partition."""
    rows, places = np.empty(len(numbers), np.int64), offsets.copy()
    for index in range(len(numbers)):
        rows[np.uint64(places[numbers[index]])] = index
        places[numbers[index]] += 1
    return rows


@kernel
def _keys(
    numbers: Numbers, offsets: Ints, row_ids: Ints, others: Ints, starts: Ints, bits: int
) -> Ints:
    """The pairs, one word each, in the order of `_rows`."""
    keys, places = np.empty(len(numbers), np.int64), offsets.copy()
    for index in range(len(numbers)):
        partition = numbers[index]
        keys[np.uint64(places[partition])] = (row_ids[index] - starts[partition]) << bits | others[
            index
        ]
        places[partition] += 1
    return keys
