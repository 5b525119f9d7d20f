"""What one task does. The driver binds the leading arguments, and an engine gives the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping

import pyarrow as pa

from kron_spark.arrow.arrays import conformed
from kron_spark.arrow.checksums import checksum
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Packets
from kron_spark.jobs.adjacency import bucket_vertices, records, records_without_exchange
from kron_spark.jobs.edges import edge_share
from kron_spark.jobs.vertices import vertex_share
from kron_spark.shuffle.partitioners import Ranges
from kron_spark.shuffle.serializer import Packing
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.table_writer import TableFiles


def write_vertices(spec: Spec, files: TableFiles, task: int) -> None:
    files.write(task, vertex_share(spec, task, files.count))


def write_edges(sampler: Sampler, files: TableFiles, task: int) -> None:
    files.write(task, edge_share(sampler, task, files.count))


def write_adjacency(sampler: Sampler, ranges: Ranges, files: TableFiles, task: int) -> None:
    files.write(task, records_without_exchange(sampler, ranges.ids(task)))


def emit_edges(
    sampler: Sampler, count: int, packing: Packing, files: TableFiles | None, task: int
) -> Packets:
    """Edges bound for the exchange are written on the way, and not drawn a second time."""
    batches = edge_share(sampler, task, count)
    return packing.pack_edges(files.writing(task, batches) if files else batches)


def write_bucket(
    spec: Spec,
    ranges: Ranges,
    packing: Packing,
    tables: Mapping[str, TableFiles],
    task: int,
    packets: Packets,
) -> None:
    bucket = packing.unpack(task, packets)
    batches = bucket_vertices(spec, ranges.ids(task), bucket)
    if "vertices" in tables:
        batches = tables["vertices"].writing(task, batches)
    if "adjacency" in tables:
        tables["adjacency"].write(task, records(tables["adjacency"].schema, batches, *bucket[:2]))
    for _ in batches:
        pass


def connected_vertices(
    spec: Spec, ranges: Ranges, packing: Packing, task: int, packets: Packets
) -> Iterator[pa.RecordBatch]:
    return bucket_vertices(spec, ranges.ids(task), packing.unpack(task, packets))


def emit_stored(vertices: StoredTable, edges: StoredTable, packing: Packing, task: int) -> Packets:
    """One task for each file of the edges, and then of the vertices."""
    if task < len(edges.names):
        return packing.pack_edges(edges.read(task))
    return packing.pack_vertices(vertices.read(task - len(edges.names)))


def emit_frame(packing: Packing, table: str, batches: Packets) -> Packets:
    if table == "edges":
        return packing.pack_edges(conformed(packing.edges, batch) for batch in batches)
    return packing.pack_vertices(conformed(packing.vertices, batch) for batch in batches)


def join(schema: pa.Schema, packing: Packing, task: int, packets: Packets) -> Packets:
    outgoing, incoming, vertices = packing.unpack(task, packets)
    return records(schema, [vertices], outgoing, incoming)


def write_join(files: TableFiles, packing: Packing, task: int, packets: Packets) -> None:
    files.write(task, join(files.schema, packing, task, packets))


def sum_files(schema: pa.Schema, result: pa.Schema, batches: Packets) -> Packets:
    """Rows and checksum for each value of the first column, which names a row's file."""
    rows: Counter[str] = Counter()
    sums: Counter[str] = Counter()
    for batch in batches:
        for name, run in _runs_of_files(batch):
            rows[name] += len(run)
            sums[name] += checksum(conformed(schema, run.select(range(1, run.num_columns))))
    found = [{"file": name, "rows": rows[name], "checksum": str(sums[name])} for name in rows]
    return [pa.RecordBatch.from_pylist(found, result)]


def _runs_of_files(batch: pa.RecordBatch) -> Iterator[tuple[str, pa.RecordBatch]]:
    import pyarrow.compute as pc

    for name in pc.unique(batch.column(0)):
        yield name.as_py(), batch.filter(pc.equal(batch.column(0), name))
