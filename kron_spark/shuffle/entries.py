"""The entries that a shuffle moves, and the neighbour lists made from a partition's entries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Ints
from kron_spark.shuffle.csr import Csr, CsrBuilder


class Side(IntEnum):
    """What an entry stands for."""

    OUT = 0  # an edge at its source; if undirected, at either end
    IN = 1  # an edge at its destination, without its properties
    VERTEX = 2  # a vertex, whose neighbour is 0


class Entries(NamedTuple):
    """Some entries of neighbour lists: vertex `row_ids[i]` has the neighbour `ids[i]`."""

    side: Side
    row_ids: Ints
    ids: Ints
    properties: Sequence[pa.Array] = ()


# The schema of each side's properties. A side without properties is left out.
PropertySchemas = Mapping[Side, pa.Schema]


class ShufflePartition(NamedTuple):
    """All the entries of one partition, sorted. There is one field for each `Side`."""

    outgoing: Csr
    incoming: Csr
    vertices: Csr

    def vertex_columns(self) -> list[pa.Array]:
        """The ids and properties of the vertices that were sent, by ascending id."""
        row_ids, offsets, _, properties = self.vertices
        return [arrays.to_arrow(np.repeat(row_ids, np.diff(offsets))), *properties]


def property_schemas(vertices: pa.Schema, edges: pa.Schema) -> PropertySchemas:
    """The properties of tables whose schemas start with `id`, and with `src` and `dst`."""
    return {Side.VERTEX: pa.schema(list(vertices)[1:]), Side.OUT: pa.schema(list(edges)[2:])}


def vertex_entries(batches: Batches) -> Iterator[Entries]:
    """The entries for rows of an id and its properties."""
    for batch in batches:
        ids, *properties = batch.columns
        yield Entries(Side.VERTEX, arrays.to_numpy(ids), np.zeros(len(ids), np.int64), properties)


def edge_entries(batches: Batches, undirected: bool, incoming: bool) -> Iterator[Entries]:
    """The entries for rows of edges: at their sources, and if asked at their destinations."""
    for batch in batches:
        src, dst, *properties = batch.columns
        forward = Entries(Side.OUT, arrays.to_numpy(src), arrays.to_numpy(dst), properties)
        yield forward
        if undirected or incoming:
            yield reverse_entries(forward, undirected)


def reverse_entries(forward: Entries, undirected: bool) -> Entries:
    """The same edges at their destinations. An undirected loop is listed only once."""
    _, src, dst, properties = forward
    if not undirected:
        return Entries(Side.IN, dst, src)
    is_no_loop = src != dst
    if is_no_loop.all():
        return Entries(Side.OUT, dst, src, properties)
    properties = [column.take(arrays.to_arrow(np.flatnonzero(is_no_loop))) for column in properties]
    return Entries(Side.OUT, dst[is_no_loop], src[is_no_loop], properties)


def collect(
    entries: Iterable[Entries],
    row_ids: range,
    id_space: range,
    schemas: PropertySchemas,
    keep_repeats: bool = True,
) -> ShufflePartition:
    """The sorted lists of entries whose vertices lie in `row_ids`."""
    builders = [
        CsrBuilder(row_ids, id_space, schemas[side].types if side in schemas else ())
        for side in Side
    ]
    for some in entries:
        builders[some.side].add(some.row_ids, some.ids, some.properties)
    return ShufflePartition(*(builder.build(keep_repeats) for builder in builders))
