"""The vertices job: works out the properties of a range of ids, and writes their rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import vertex_table
from kron_spark.core.jit import Ints
from kron_spark.core.scrambling import relabel_ids
from kron_spark.core.spec import Spec
from kron_spark.shuffle.csr import row_ids_of
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.storage.table_writer import TableWriter


def vertex_batches(
    spec: Spec, ids: range | Ints, unscrambled: bool = False
) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table for some ids, which may be those before scrambling."""
    table = vertex_table(spec)
    for part in slices(len(ids), table.properties):
        some = ids[part]
        column = np.arange(some.start, some.stop) if isinstance(some, range) else some
        column = relabel_ids(spec, column) if unscrambled else column
        properties = property_columns(table, [column - spec.first_id if spec.first_id else column])
        yield pa.record_batch([to_arrow(column), *properties], schema=table.schema)


def listed_ids(spec: Spec, ids: range, lists: ShufflePartition) -> range | Ints:
    """The ids of a range that are in the table: all, or those with an edge in its lists."""
    if not spec.drop_isolated:
        return ids
    own = row_ids_of(lists.outgoing, lists.incoming)
    return np.union1d(own, lists.vertices.row_ids) if len(lists.vertices.row_ids) else own


def vertex_partition(spec: Spec, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` equal ranges of ids."""
    ids = spec.source.ids
    return vertex_batches(spec, ids[len(ids) * index // count : len(ids) * (index + 1) // count])


def write_vertices(spec: Spec, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the vertices table."""
    writer.write(task, vertex_partition(spec, task, writer.count))
