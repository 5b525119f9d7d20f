"""What one task does. The driver binds the leading arguments, and an engine gives the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping

import pyarrow as pa

from kron_spark.arrow.arrays import Batches, cast_to
from kron_spark.arrow.checksums import checksum
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec import Spec
from kron_spark.jobs.adjacency import partition_vertices, records, records_without_shuffle
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.vertices import vertex_partition
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.table_writer import TableWriter


def write_vertices(spec: Spec, files: TableWriter, task: int) -> None:
    files.write(task, vertex_partition(spec, task, files.count))


def write_edges(sampler: Sampler, files: TableWriter, task: int) -> None:
    files.write(task, edge_partition(sampler, task, files.count))


def write_adjacency(
    sampler: Sampler, ranges: RangePartitioner, files: TableWriter, task: int
) -> None:
    files.write(task, records_without_shuffle(sampler, ranges.ids(task)))


def emit_edges(
    sampler: Sampler,
    count: int,
    serializer: ShuffleSerializer,
    files: TableWriter | None,
    task: int,
) -> Batches:
    """Edges bound for the exchange are written on the way, and not drawn a second time."""
    batches = edge_partition(sampler, task, count)
    return serializer.pack_edges(files.writing(task, batches) if files else batches)


def write_bucket(
    spec: Spec,
    ranges: RangePartitioner,
    serializer: ShuffleSerializer,
    tables: Mapping[str, TableWriter],
    task: int,
    shuffle_rows: Batches,
) -> None:
    partition = serializer.unpack(task, shuffle_rows)
    batches = partition_vertices(spec, ranges.ids(task), partition)
    if "vertices" in tables:
        batches = tables["vertices"].writing(task, batches)
    if "adjacency" in tables:
        tables["adjacency"].write(
            task, records(tables["adjacency"].schema, batches, *partition[:2])
        )
    for _ in batches:
        pass


def connected_vertices(
    spec: Spec,
    ranges: RangePartitioner,
    serializer: ShuffleSerializer,
    task: int,
    shuffle_rows: Batches,
) -> Iterator[pa.RecordBatch]:
    return partition_vertices(spec, ranges.ids(task), serializer.unpack(task, shuffle_rows))


def emit_stored(
    vertices: StoredTable, edges: StoredTable, serializer: ShuffleSerializer, task: int
) -> Batches:
    """One task for each file of the edges, and then of the vertices."""
    if task < len(edges.names):
        return serializer.pack_edges(edges.read(task))
    return serializer.pack_vertices(vertices.read(task - len(edges.names)))


def emit_frame(serializer: ShuffleSerializer, table: str, batches: Batches) -> Batches:
    if table == "edges":
        return serializer.pack_edges(cast_to(serializer.edges, batch) for batch in batches)
    return serializer.pack_vertices(cast_to(serializer.vertices, batch) for batch in batches)


def join(
    schema: pa.Schema, serializer: ShuffleSerializer, task: int, shuffle_rows: Batches
) -> Batches:
    outgoing, incoming, vertices = serializer.unpack(task, shuffle_rows)
    return records(schema, [vertices], outgoing, incoming)


def write_join(
    files: TableWriter, serializer: ShuffleSerializer, task: int, shuffle_rows: Batches
) -> None:
    files.write(task, join(files.schema, serializer, task, shuffle_rows))


def sum_files(schema: pa.Schema, result: pa.Schema, batches: Batches) -> Batches:
    """Rows and checksum for each value of the first column, which names a row's file."""
    rows: Counter[str] = Counter()
    sums: Counter[str] = Counter()
    for batch in batches:
        for name, run in _runs_of_files(batch):
            rows[name] += len(run)
            sums[name] += checksum(cast_to(schema, run.select(range(1, run.num_columns))))
    found = [{"file": name, "rows": rows[name], "checksum": str(sums[name])} for name in rows]
    return [pa.RecordBatch.from_pylist(found, result)]


def _runs_of_files(batch: pa.RecordBatch) -> Iterator[tuple[str, pa.RecordBatch]]:
    import pyarrow.compute as pc

    for name in pc.unique(batch.column(0)):
        yield name.as_py(), batch.filter(pc.equal(batch.column(0), name))
