"""The vertices job: works out the columns of a range of ids, and writes their rows."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from kron_spark.arrow.columns import slices
from kron_spark.arrow.rows import VertexRows, in_snapshot, make_columns
from kron_spark.arrow.schemas import schema_of
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.properties.column import Column
from kron_spark.core.scrambling import stored_ids, unscrambled_ids
from kron_spark.core.time.timeline import born_count
from kron_spark.storage.table_writer import TableWriter

IDS_AT_ONCE = 2**18
MAX_SORTED_IDS = 2**22


def write_vertices(vertex_type: VertexType, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the vertices table."""
    writer.write(task, vertex_partition(vertex_type, task, writer.count))


def vertex_partition(
    vertex_type: VertexType, index: int, count: int, columns: Sequence[Column] | None = None
) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` equal ranges of stored ids, with some columns or all."""
    return vertex_batches(vertex_type, part_of(vertex_type.ids, index, count), columns=columns)


def vertex_batches(
    vertex_type: VertexType,
    ids: range | Ints,
    *,
    are_stored: bool = True,
    columns: Sequence[Column] | None = None,
) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table for some ids, which are stored ones or else unscrambled.

    A vertex that is not in the snapshot has no row.
    """
    columns = vertex_type.columns if columns is None else columns
    schema = schema_of(columns)
    for piece in _born(vertex_type, ids, are_stored):
        for part in slices(len(piece), vertex_type.value_columns):
            rows = in_snapshot(VertexRows(vertex_type, _as_array(piece[part]), are_stored))
            if len(rows):
                yield pa.record_batch(make_columns(rows, columns), schema=schema)


def part_of(ids: range, index: int, count: int) -> range:
    """One of `count` nearly equal parts of a range."""
    return ids[len(ids) * index // count : len(ids) * (index + 1) // count]


def id_arrays(ids: range) -> Iterator[Ints]:
    """The ids of a range, some at a time."""
    for start in ids[::IDS_AT_ONCE]:
        yield np.arange(start, min(start + IDS_AT_ONCE, ids.stop))


def _as_array(ids: range | Ints) -> Ints:
    return np.arange(ids.start, ids.stop) if isinstance(ids, range) else ids


def _born(vertex_type: VertexType, ids: range | Ints, are_stored: bool) -> Iterable[range | Ints]:
    """Some ids in pieces, without those of a range that an early snapshot need not look at."""
    history = vertex_type.history
    if history is None or history.as_of is None or not isinstance(ids, range):
        return [ids]
    born = born_count(vertex_type, history.snapshot_time)
    if are_stored and vertex_type.scramble:
        return _born_among_scrambled(vertex_type, ids, born)
    first_id = vertex_type.first_id if are_stored else 0
    return [range(ids.start, min(ids.stop, first_id + born))]


def _born_among_scrambled(vertex_type: VertexType, ids: range, born: int) -> Iterator[Ints]:
    """The stored ids in a range that belong to the first `born` vertices, in ascending order."""
    # The born ids are spread over all stored ids. A window holds as many as may be sorted at once.
    width = MAX_SORTED_IDS * vertex_type.count // born
    for start in ids[::width]:
        window = range(start, min(start + width, ids.stop))
        if born < len(window):
            scrambled = (stored_ids(vertex_type, some) for some in id_arrays(range(born)))
            inside = [some[(window.start <= some) & (some < window.stop)] for some in scrambled]
            yield np.sort(np.concatenate(inside))
        else:
            for some in id_arrays(window):
                yield some[unscrambled_ids(vertex_type, some) < born]
