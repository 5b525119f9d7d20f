"""The vertices job: works out the properties of a range of ids, and writes their rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import TableSpec, vertex_table
from kron_spark.core.jit import Ints
from kron_spark.core.models.communities import communities_of
from kron_spark.core.scrambling import relabel_ids
from kron_spark.core.spec import Spec
from kron_spark.core.time.lifetimes import State, snapshot, vertex_lifetimes
from kron_spark.core.time.timeline import snapshot_time
from kron_spark.shuffle.csr import row_ids_of
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.storage.table_writer import TableWriter


def vertex_batches(
    spec: Spec, ids: range | Ints, unscrambled: bool = False, absent: bool = False
) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table for some ids, which may be those before scrambling.

    With time, only those that are there at `as_of` have a row, unless the `absent` get one too.
    """
    table = vertex_table(spec)
    for part in slices(len(ids), table.columns):
        some, state = ids[part], None
        column = np.arange(some.start, some.stop) if isinstance(some, range) else some
        if spec.time:
            own = column if unscrambled else relabel_ids(spec, column, backwards=True)
            lifetimes, time = vertex_lifetimes(spec, own), snapshot_time(spec)
            [column], state = (
                ([column], lifetimes.state(time)) if absent else snapshot([column], lifetimes, time)
            )
        stored = relabel_ids(spec, column) if unscrambled else column
        if len(stored):
            yield pa.record_batch(vertex_columns(spec, table, stored, state), schema=table.schema)


def vertex_columns(spec: Spec, table: TableSpec, ids: Ints, state: State | None) -> list[pa.Array]:
    """The columns of the vertices with some stored ids."""
    identity = [ids - spec.first_id if spec.first_id else ids]
    grouping, communities = spec.grouped_by, None
    if grouping:
        communities = communities_of(grouping, relabel_ids(spec, ids, backwards=True))
    return [to_arrow(ids), *property_columns(table, identity, state, communities)]


def listed_ids(spec: Spec, ids: range, lists: ShufflePartition) -> range | Ints:
    """The ids of a range that are in the table: all, or those with an edge in its lists."""
    if not spec.drop_isolated:
        return ids
    own = row_ids_of(lists.outgoing, lists.incoming)
    return np.union1d(own, lists.vertices.row_ids) if len(lists.vertices.row_ids) else own


def vertex_partition(
    spec: Spec, index: int, count: int, absent: bool = False
) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` equal ranges of ids."""
    return vertex_batches(spec, part_of(spec.source.ids, index, count), absent=absent)


def part_of(ids: range, index: int, count: int) -> range:
    return ids[len(ids) * index // count : len(ids) * (index + 1) // count]


def write_vertices(spec: Spec, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the vertices table."""
    writer.write(task, vertex_partition(spec, task, writer.count))
