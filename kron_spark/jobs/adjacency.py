"""The adjacency job: joins vertices with their edges, into one record per vertex."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches, cast_to
from kron_spark.arrow.schemas import adjacency_table, edge_table
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.jobs.edges import edge_batches
from kron_spark.jobs.vertices import shuffled_vertex_batches, vertex_batches
from kron_spark.shuffle.csr import Csr, from_sorted
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.table_writer import TableWriter

BATCH_ENTRIES = 2**21


def records(
    schema: pa.Schema,
    vertices: Iterable[pa.RecordBatch],
    outgoing: Csr,
    incoming: Csr | None = None,
) -> Iterator[pa.RecordBatch]:
    """A left join of vertices, by ascending id, with their neighbours.

    `incoming` counts only if the schema has a column left for it.
    """
    for batch in filter(len, vertices):
        if len(schema) == batch.num_columns + 1 + len(outgoing.properties):
            incoming = None
        ids = arrays.to_numpy(batch.column(0))
        sides = [(side, *_spans(side, ids)) for side in (outgoing, incoming) if side is not None]
        entries = np.cumsum(sum(stops - starts for _, starts, stops in sides))
        cuts = np.searchsorted(entries, np.arange(BATCH_ENTRIES, entries[-1], BATCH_ENTRIES))
        for low, high in pairwise(sorted({0, *cuts.tolist(), len(ids)})):
            columns = batch.slice(low, high - low).columns
            for side, starts, stops in sides:
                offsets, members = _members(side, starts[low:high], stops[low:high])
                for member in members:
                    columns.append(arrays.lists(offsets, member, schema.types[len(columns)]))
            yield pa.record_batch(columns, schema=schema)


def records_without_shuffle(sampler: Sampler, ids: range) -> Iterator[pa.RecordBatch]:
    """The records of a range of ids, from edges that are drawn again in sorted order.

    That gives the out-neighbours of unscrambled ids.
    """
    spec, done = sampler.spec, ids.start
    schema = adjacency_table(spec).schema
    waiting = [
        pa.record_batch(
            [pa.nulls(0, f.type) for f in edge_table(spec).schema], edge_table(spec).schema
        )
    ]
    last_source = -1

    def finish(stop: int) -> Iterator[pa.RecordBatch]:
        src, dst, *properties = arrays.merged(list(filter(len, waiting)) or waiting).columns
        outgoing = from_sorted(arrays.to_numpy(src), arrays.to_numpy(dst), properties)
        return records(schema, vertex_batches(spec, range(done, stop)), outgoing)

    for batch in edge_batches(spec, sampler.covering(ids)):
        sources = arrays.to_numpy(batch.column(0))
        start, rest, stop = np.searchsorted(sources, [ids.start, last_source + 1, ids.stop])
        rest = max(start, rest)
        waiting.append(batch.slice(start, rest - start))  # The last row may go on in this batch.
        if rest < stop:
            yield from finish(int(sources[rest]))
            waiting = [batch.slice(rest, stop - rest)]
            done, last_source = int(sources[rest]), int(sources[stop - 1])
    yield from finish(ids.stop)


def _spans(neighbors: Csr, ids: Ints) -> tuple[Ints, Ints]:
    """The start and the stop of each id's neighbours."""
    starts = np.searchsorted(neighbors.row_ids, ids, "left")
    stops = np.searchsorted(neighbors.row_ids, ids, "right")
    return neighbors.offsets[starts], neighbors.offsets[stops]


def _members(neighbors: Csr, starts: Ints, stops: Ints) -> tuple[Ints, list[pa.Array]]:
    columns = [arrays.to_arrow(neighbors.ids), *neighbors.properties]
    offsets = np.append(0, np.cumsum(stops - starts))
    if (starts[1:] == stops[:-1]).all():
        return offsets, [column.slice(starts[0], offsets[-1]) for column in columns]
    # Someone else's tables may have edges without a vertex, or a vertex twice.
    rows = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], stops - starts)
    return offsets, [column.take(arrays.to_arrow(rows)) for column in columns]


def write_adjacency(
    sampler: Sampler, ranges: RangePartitioner, writer: TableWriter, task: int
) -> None:
    writer.write(task, records_without_shuffle(sampler, ranges.ids(task)))


def write_partition(
    spec: Spec,
    ranges: RangePartitioner,
    serializer: ShuffleSerializer,
    writers: Iterable[TableWriter],
    task: int,
    shuffle_rows: Batches,
) -> None:
    """A reduce task: writes one range's file of the vertices, of their records, or of both."""
    partition = serializer.unpack(task, shuffle_rows)
    batches = shuffled_vertex_batches(spec, ranges.ids(task), partition)
    for writer in writers:
        if writer.table.role is Role.ADJACENCY:
            batches = records(writer.table.schema, batches, partition.outgoing, partition.incoming)
        batches = writer.writing(task, batches)
    deque(batches, maxlen=0)


def shuffle_stored(
    vertices: StoredTable, edges: StoredTable, serializer: ShuffleSerializer, task: int
) -> Batches:
    """A map task: the shuffle rows for one stored file, first of edges and then of vertices."""
    if task < len(edges.names):
        return serializer.pack_edges(edges.read(task))
    return serializer.pack_vertices(vertices.read(task - len(edges.names)))


def shuffle_frame(serializer: ShuffleSerializer, role: Role, batches: Batches) -> Batches:
    """A map task: the shuffle rows for a partition of a DataFrame of edges or of vertices."""
    if role is Role.EDGES:
        return serializer.pack_edges(cast_to(serializer.edges, batch) for batch in batches)
    return serializer.pack_vertices(cast_to(serializer.vertices, batch) for batch in batches)


def join(
    schema: pa.Schema, serializer: ShuffleSerializer, task: int, shuffle_rows: Batches
) -> Batches:
    outgoing, incoming, vertices = serializer.unpack(task, shuffle_rows)
    return records(schema, [vertices], outgoing, incoming)


def write_join(
    writer: TableWriter, serializer: ShuffleSerializer, task: int, shuffle_rows: Batches
) -> None:
    writer.write(task, join(writer.table.schema, serializer, task, shuffle_rows))
