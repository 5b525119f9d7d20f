"""The vertices job: works out the properties of a range of ids, and writes their rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import vertex_table
from kron_spark.core.jit import Ints
from kron_spark.core.spec import Spec
from kron_spark.shuffle.csr import row_ids_of
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShufflePartition, ShuffleSerializer
from kron_spark.storage.table_writer import TableWriter


def vertex_batches(spec: Spec, ids: range | Ints) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table for some ids."""
    table = vertex_table(spec)
    for part in slices(len(ids), table.properties):
        some = ids[part]
        column = np.arange(some.start, some.stop) if isinstance(some, range) else some
        properties = property_columns(table, spec.seed, [column])
        yield pa.record_batch([to_arrow(column), *properties], schema=table.schema)


def vertex_partition(spec: Spec, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` equal ranges of ids."""
    total = spec.vertex_count
    return vertex_batches(spec, range(total * index // count, total * (index + 1) // count))


def shuffled_vertex_batches(
    spec: Spec, ids: range, partition: ShufflePartition
) -> Iterator[pa.RecordBatch]:
    """The vertex rows of a shuffle partition's range, without isolated ones if they are dropped."""
    if not spec.drop_isolated:
        return vertex_batches(spec, ids)
    return vertex_batches(spec, row_ids_of(partition.outgoing, partition.incoming))


def write_vertices(spec: Spec, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the vertices table."""
    writer.write(task, vertex_partition(spec, task, writer.count))


def connected_vertices(
    spec: Spec,
    ranges: RangePartitioner,
    serializer: ShuffleSerializer,
    task: int,
    shuffle_rows: Batches,
) -> Iterator[pa.RecordBatch]:
    """A reduce task: the rows of one range's vertices that have an edge."""
    return shuffled_vertex_batches(spec, ranges.ids(task), serializer.unpack(task, shuffle_rows))
