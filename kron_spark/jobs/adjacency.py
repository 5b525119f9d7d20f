"""The adjacency job: joins vertices with their edges, into one record per vertex.

A task has a range of unscrambled ids, and draws that range's out-edges again. Only the edges that
point into the range come through the shuffle, as ids alone; properties are worked out on arrival.
Stored tables and DataFrames are joined too, and then every row is shuffled with its values.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.columns import batch_rows
from kron_spark.arrow.schemas import TableSpec, adjacency_table
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.scrambling import relabel_ids
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.jobs.neighbor_lists import alive, existing, list_properties
from kron_spark.jobs.vertices import listed_ids, vertex_batches
from kron_spark.shuffle.csr import Csr, CsrBuilder, spans_of
from kron_spark.shuffle.entries import (
    Entries,
    ShufflePartition,
    Side,
    collect,
    edge_entries,
    vertex_entries,
)
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.table_writer import TableWriter

BATCH_ENTRIES = 2**19


def write_adjacency(
    sampler: Sampler, ranges: RangePartitioner, writer: TableWriter, task: int
) -> None:
    """A task: writes the records of one range of a graph that needs no shuffle."""
    writer.write(task, out_records(sampler, ranges, task))


def write_partition(
    sampler: Sampler,
    ranges: RangePartitioner,
    writers: Iterable[TableWriter],
    task: int,
    arrived: Iterable[Entries],
) -> None:
    """A reduce task: writes one range's file of the vertices, of their records, or of both."""
    lists = _lists(sampler, ranges.ids(task), arrived)
    for writer in writers:
        writer.write(task, _rows(sampler.spec, writer.table, ranges.ids(task), lists))


def shuffled_rows(
    sampler: Sampler,
    ranges: RangePartitioner,
    table: TableSpec,
    task: int,
    arrived: Iterable[Entries],
) -> Batches:
    """A reduce task: one range's rows of the vertices table or of the adjacency table."""
    return _rows(sampler.spec, table, ranges.ids(task), _lists(sampler, ranges.ids(task), arrived))


def out_records(sampler: Sampler, ranges: RangePartitioner, task: int) -> Iterator[pa.RecordBatch]:
    """The records of one range with their out-neighbours alone, made block by block."""
    spec, ids = sampler.spec, ranges.ids(task)
    schema = adjacency_table(spec).schema
    new_builder = partial(CsrBuilder, ids, ranges.id_space, capacity=BATCH_ENTRIES)
    builder, done, last_source = new_builder(), ids.start, -1

    def finish(stop: int) -> Iterator[pa.RecordBatch]:
        vertices = vertex_batches(spec, range(done, stop), unscrambled=True)
        return records(schema, vertices, alive(spec, builder.build()), spec=spec)

    for (src, dst), _ in sampler.covering(ids):
        dst = relabel_ids(spec, dst, of=spec.target)
        rest = np.searchsorted(src, last_source + 1)  # The last row may go on in this block.
        builder.add(src[:rest], dst[:rest])
        if rest < len(src):
            yield from finish(int(src[rest]))
            builder, done, last_source = new_builder(), int(src[rest]), int(src[-1])
            builder.add(src[rest:], dst[rest:])
    yield from finish(ids.stop)


def stored_entries(
    vertices: StoredTable, edges: StoredTable, undirected: bool, incoming: bool, task: int
) -> Iterator[Entries]:
    """A map task: the entries of one stored file, first of the edges and then of the vertices."""
    if task < len(edges.files):
        return edge_entries(edges.read(task), undirected, incoming)
    return vertex_entries(vertices.read(task - len(edges.files)))


def joined_rows(
    shuffle: TwoLevelShuffle, schema: pa.Schema, task: int, arrived: Iterable[Entries]
) -> Batches:
    """A reduce task: the records of vertices and edges that both came through the shuffle."""
    lists = shuffle.collect(task, arrived)
    columns = lists.vertex_columns()
    vertices = pa.record_batch(columns, schema=pa.schema([*schema][: len(columns)]))
    return records(schema, [vertices], lists.outgoing, lists.incoming)


def write_joined(
    shuffle: TwoLevelShuffle, writer: TableWriter, task: int, arrived: Iterable[Entries]
) -> None:
    """A reduce task: writes one file of those records."""
    writer.write(task, joined_rows(shuffle, writer.table.schema, task, arrived))


def records(
    schema: pa.Schema,
    vertices: Batches,
    outgoing: Csr,
    incoming: Csr | None = None,
    spec: Spec | None = None,
) -> Iterator[pa.RecordBatch]:
    """A left join of vertices, in the order of the lists' `row_ids`, with their neighbours.

    `incoming` counts only if the schema has a column left for it. With a spec, the `row_ids` are
    unscrambled, and the edges' properties are worked out here.
    """
    properties = spec.edge_columns if spec else ()
    batch_entries = min(BATCH_ENTRIES, batch_rows(properties))
    for batch in filter(len, vertices):
        if len(schema) == batch.num_columns + 1 + len(properties or outgoing.properties):
            incoming = None
        row_ids = arrays.to_numpy(batch.column(0))
        row_ids = relabel_ids(spec, row_ids, backwards=True) if spec else row_ids
        sides = [(side, *spans_of(side, row_ids)) for side in (outgoing, incoming) if side]
        entries = np.cumsum(sum(stops - starts for _, starts, stops in sides))
        cuts = np.searchsorted(entries, np.arange(batch_entries, entries[-1], batch_entries))
        # A hub gets a batch of its own, which is the largest that cannot be avoided.
        hubs = cuts[1:][cuts[1:] == cuts[:-1]]
        for low, high in pairwise(sorted({0, *cuts.tolist(), *(hubs + 1).tolist(), len(batch)})):
            columns = batch.slice(low, high - low).columns
            for side, starts, stops in sides:
                offsets, members = _members(side, starts[low:high], stops[low:high])
                if spec and side is outgoing:
                    own = Csr(row_ids[low:high], offsets, arrays.to_numpy(members[0]), members[1:])
                    members[1:] = list_properties(spec, own)
                for member in members:
                    columns.append(arrays.lists(offsets, member, schema.types[len(columns)]))
            yield pa.record_batch(columns, schema=schema)


def _lists(sampler: Sampler, ids: range, arrived: Iterable[Entries]) -> ShufflePartition:
    """A range's lists of stored ids, from the entries that arrived and its own out-edges."""
    spec, own = sampler.spec, sampler.covering(ids, ordered=False)
    entries = chain(arrived, (Entries(Side.OUT, *cells) for cells, _ in own))
    relabelled = (
        some
        if some.side is Side.VERTEX
        else some._replace(ids=relabel_ids(spec, some.ids, of=spec.target))
        for some in entries
    )
    return collect(relabelled, ids, range(spec.target.ids.stop), {}, spec.duplicates == "keep")


def _rows(spec: Spec, table: TableSpec, ids: range, lists: ShufflePartition) -> Batches:
    outgoing, incoming, others = lists
    if spec.drop_isolated:
        lists = ShufflePartition(existing(spec, outgoing), existing(spec, incoming, True), others)
    vertices = vertex_batches(spec, listed_ids(spec, ids, lists), unscrambled=True)
    if table.role is Role.VERTICES:
        return vertices
    return records(table.schema, vertices, alive(spec, outgoing), alive(spec, incoming, True), spec)


def _members(neighbors: Csr, starts: Ints, stops: Ints) -> tuple[Ints, list[pa.Array]]:
    """The offsets of some lists, and their neighbours and properties."""
    columns = [arrays.to_arrow(neighbors.ids), *neighbors.properties]
    offsets = np.append(0, np.cumsum(stops - starts))
    if (starts[1:] == stops[:-1]).all():
        return offsets, [column.slice(starts[0], offsets[-1]) for column in columns]
    # Someone else's tables may have edges without a vertex, or a vertex twice.
    rows = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], stops - starts)
    return offsets, [column.take(arrays.to_arrow(rows)) for column in columns]
