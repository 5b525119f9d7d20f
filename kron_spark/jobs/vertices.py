"""The vertices job: works out the properties of a range of ids, and writes their rows."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import TableSpec, vertex_table
from kron_spark.core.jit import Ints
from kron_spark.core.models.communities import communities_of
from kron_spark.core.scrambling import relabel_ids
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.lifetimes import State, snapshot, vertex_lifetimes
from kron_spark.core.time.timeline import born_count, snapshot_time
from kron_spark.shuffle.csr import row_ids_of
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.storage.table_writer import TableWriter

IDS_AT_ONCE = 2**18
MAX_SORTED_IDS = 2**22


def vertex_batches(
    spec: Spec, ids: range | Ints, unscrambled: bool = False, absent: bool = False
) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table for some ids, which may be those before scrambling.

    With time, only those that are there at `as_of` have a row, unless the `absent` get one too.
    """
    table = vertex_table(spec)
    pieces: Iterable[range | Ints] = [ids]
    if spec.as_of and isinstance(ids, range) and not absent:
        pieces = _born(spec, ids, unscrambled)
    parts = (piece[part] for piece in pieces for part in slices(len(piece), table.columns))
    for some in parts:
        state = None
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


def _born(spec: Spec, ids: range, unscrambled: bool) -> Iterator[range | Ints]:
    """The ids of a range whose vertices are born by `as_of`, in order, some at a time."""
    born = born_count(spec, spec.source, snapshot_time(spec))
    if unscrambled or not spec.scramble:
        first_id = 0 if unscrambled else spec.first_id
        yield range(ids.start, min(ids.stop, first_id + born))
        return
    # The born ids are spread over all stored ids. A window holds as many as may be sorted at once.
    width = MAX_SORTED_IDS * spec.vertex_count // born
    for start in ids[::width]:
        window = range(start, min(start + width, ids.stop))
        if born < len(window):
            scrambled = (relabel_ids(spec, some) for some in id_arrays(range(born)))
            inside = [some[(window.start <= some) & (some < window.stop)] for some in scrambled]
            yield np.sort(np.concatenate(inside))
        else:
            for some in id_arrays(window):
                yield some[relabel_ids(spec, some, backwards=True) < born]


def id_arrays(ids: range) -> Iterator[Ints]:
    """The ids of a range, some at a time."""
    for start in ids[::IDS_AT_ONCE]:
        yield np.arange(start, min(start + IDS_AT_ONCE, ids.stop))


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
