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
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.scrambling import stored_ids, unscrambled_ids
from kron_spark.core.tables import Role
from kron_spark.jobs.neighbor_lists import ever_existing, in_snapshot, list_columns
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.csr import Csr, CsrBuilder, row_ids_of, spans_of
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
    vertex_type: VertexType,
    sampler: Sampler | None,
    ranges: RangePartitioner,
    writers: Iterable[TableWriter],
    task: int,
    arrived: Iterable[Entries],
) -> None:
    """A reduce task: writes one range's file of the vertices, of their records, or of both."""
    ids = ranges.ids(task)
    lists = _lists(vertex_type, sampler, ids, arrived)
    for writer in writers:
        writer.write(task, _rows(vertex_type, sampler, writer.table, ids, lists))


def shuffled_rows(
    vertex_type: VertexType,
    sampler: Sampler | None,
    ranges: RangePartitioner,
    table: TableSpec,
    task: int,
    arrived: Iterable[Entries],
) -> Batches:
    """A reduce task: one range's rows of the vertices table or of the adjacency table."""
    ids = ranges.ids(task)
    return _rows(vertex_type, sampler, table, ids, _lists(vertex_type, sampler, ids, arrived))


def listed_ids(vertex_type: VertexType, ids: range, lists: ShufflePartition) -> range | Ints:
    """The ids of a range that are in the table: all, or those with an edge in the range's lists."""
    if not vertex_type.drop_isolated:
        return ids
    with_own_edges = row_ids_of(lists.outgoing, lists.incoming)
    with_other_edges = lists.vertices.row_ids
    return np.union1d(with_own_edges, with_other_edges) if len(with_other_edges) else with_own_edges


def out_records(sampler: Sampler, ranges: RangePartitioner, task: int) -> Iterator[pa.RecordBatch]:
    """The records of one range with their out-neighbours alone, made block by block."""
    edge_type, ids = sampler.edge_type, ranges.ids(task)
    schema = adjacency_table(edge_type).schema
    new_builder = partial(CsrBuilder, ids, ranges.id_space, capacity=BATCH_ENTRIES)
    builder = new_builder()
    first_unwritten = ids.start
    last_source = -1

    def records_before(stop: int) -> Iterator[pa.RecordBatch]:
        vertices = vertex_batches(edge_type.source, range(first_unwritten, stop), are_stored=False)
        outgoing = in_snapshot(edge_type, builder.build(), Side.OUT)
        return records(schema, vertices, outgoing, edge_type=edge_type)

    for piece in sampler.covering(ids):
        src, dst = piece.cells.src, stored_ids(edge_type.target, piece.cells.dst)
        new_rows = np.searchsorted(src, last_source + 1)  # The last row may go on in this block.
        builder.add(src[:new_rows], dst[:new_rows])
        if new_rows < len(src):
            yield from records_before(int(src[new_rows]))
            builder = new_builder()
            builder.add(src[new_rows:], dst[new_rows:])
            first_unwritten, last_source = int(src[new_rows]), int(src[-1])
    yield from records_before(ids.stop)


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
    edge_type: EdgeType | None = None,
) -> Iterator[pa.RecordBatch]:
    """A left join of vertices, in the order of the lists' `row_ids`, with their neighbours.

    `incoming` counts only if the schema has a column left for it. With an edge type, the `row_ids`
    are unscrambled, and the edges' columns are worked out here. Otherwise the lists carry them.
    """
    made_columns = edge_type.value_columns if edge_type else ()
    outgoing_columns = 1 + len(made_columns or outgoing.properties)
    batch_entries = min(BATCH_ENTRIES, batch_rows(made_columns))
    for batch in filter(len, vertices):
        row_ids = arrays.to_numpy(batch.column(0))
        if edge_type:
            row_ids = unscrambled_ids(edge_type.source, row_ids)
        sides = [outgoing]
        if incoming is not None and len(schema) > batch.num_columns + outgoing_columns:
            sides.append(incoming)
        spans = [spans_of(side, row_ids) for side in sides]
        lengths = sum(stops - starts for starts, stops in spans)
        for low, high in pairwise(_batch_bounds(np.cumsum(lengths), batch_entries)):
            columns = batch.slice(low, high - low).columns
            for side, (starts, stops) in zip(sides, spans, strict=True):
                offsets, members = _members(side, starts[low:high], stops[low:high])
                if edge_type and side is outgoing:
                    own = Csr(row_ids[low:high], offsets, arrays.to_numpy(members[0]), members[1:])
                    members[1:] = list_columns(edge_type, own)
                for member in members:
                    columns.append(arrays.lists(offsets, member, schema.types[len(columns)]))
            yield pa.record_batch(columns, schema=schema)


def _batch_bounds(entries: Ints, batch_entries: int) -> list[int]:
    """Where to cut some records into batches. `entries` has the running total of their entries."""
    cuts = np.searchsorted(entries, np.arange(batch_entries, entries[-1], batch_entries))
    # A hub gets a batch of its own, which is the largest batch that cannot be avoided.
    hubs = cuts[1:][cuts[1:] == cuts[:-1]]
    return sorted({0, *cuts.tolist(), *(hubs + 1).tolist(), len(entries)})


def _lists(
    vertex_type: VertexType, sampler: Sampler | None, ids: range, arrived: Iterable[Entries]
) -> ShufflePartition:
    """A range's lists of stored ids, from the entries that arrived and its own out-edges."""
    if sampler is None:
        return collect(arrived, ids, range(vertex_type.ids.stop), {}, keep_repeats=False)
    edge_type = sampler.edge_type
    drawn = (Entries(Side.OUT, *piece.cells) for piece in sampler.covering(ids, ordered=False))

    def with_stored_neighbors(entries: Entries) -> Entries:
        if entries.side is Side.VERTEX:
            return entries
        return entries._replace(ids=stored_ids(edge_type.target, entries.ids))

    entries = map(with_stored_neighbors, chain(arrived, drawn))
    id_space = range(edge_type.target.ids.stop)
    return collect(entries, ids, id_space, {}, keep_repeats=edge_type.duplicates == "keep")


def _rows(
    vertex_type: VertexType,
    sampler: Sampler | None,
    table: TableSpec,
    ids: range,
    lists: ShufflePartition,
) -> Batches:
    """One range's rows of the vertices table or of the adjacency table."""
    connecting = lists
    if sampler is not None and vertex_type.drop_isolated:
        connecting = lists._replace(
            outgoing=ever_existing(sampler.edge_type, lists.outgoing, Side.OUT),
            incoming=ever_existing(sampler.edge_type, lists.incoming, Side.IN),
        )
    listed = listed_ids(vertex_type, ids, connecting)
    vertices = vertex_batches(vertex_type, listed, are_stored=False)
    if sampler is None or table.role is Role.VERTICES:
        return vertices
    outgoing = in_snapshot(sampler.edge_type, lists.outgoing, Side.OUT)
    incoming = in_snapshot(sampler.edge_type, lists.incoming, Side.IN)
    return records(table.schema, vertices, outgoing, incoming, sampler.edge_type)


def _members(neighbors: Csr, starts: Ints, stops: Ints) -> tuple[Ints, list[pa.Array]]:
    """The offsets of some lists, and their neighbours and properties."""
    columns = [arrays.to_arrow(neighbors.ids), *neighbors.properties]
    offsets = np.append(0, np.cumsum(stops - starts))
    if (starts[1:] == stops[:-1]).all():
        return offsets, [column.slice(starts[0], offsets[-1]) for column in columns]
    # Someone else's tables may have edges without a vertex, or a vertex twice.
    rows = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], stops - starts)
    return offsets, [column.take(arrays.to_arrow(rows)) for column in columns]
