"""The row counts and hash sums that `validate` takes from each file of a dataset.

Two tables agree if a sum of hashes is the same over both, so no join is needed.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.analysis.stats.counts import shuffle_for
from kron_spark.analysis.validation.against_table import TableRows
from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.checksums import checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.properties.column import ID
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.vertices import vertex_batches, vertex_partition
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable

Sums = Counter[str]


def sum_file(
    row_type: VertexType | EdgeType, table: TableSpec, stored: StoredTable, file: int
) -> Sums | str:
    """A file's sums, or the reason why the file cannot be read."""
    sums: Sums = Counter()
    schema = table.schema
    try:
        for batch in filter(len, stored.read(file)):
            if not arrays.has_columns(schema, batch):
                return "has other columns than the spec gives, or nulls"
            batch = arrays.cast_to(schema, batch)
            sums.update(rows=len(batch), checksum=checksum(batch))
            if isinstance(row_type, VertexType):
                sums.update(_vertices(row_type, batch))
            elif table.role is Role.EDGES:
                sums.update(_edges(row_type, batch))
            else:
                sums.update(_vertices(row_type.source, batch))
                sums.update(_lists(row_type, batch))
    except (RunFailed, pa.ArrowException) as error:
        return f"cannot be read ({str(error.__cause__ or error).partition('.')[0]})"
    return sums


def regenerated(sampler: Sampler, count: int, task: int) -> int:
    """The checksum of one of `count` partitions of the edges, which are drawn again."""
    return sum(map(checksum, edge_partition(sampler, task, count)))


def all_ids(vertex_type: VertexType, count: int, task: int) -> int:
    """The checksum of the ids in one of `count` partitions of a type's vertices."""
    return sum(map(checksum, vertex_partition(vertex_type, task, count, [ID])))


def ids_at_ends(ends: Sequence[tuple[StoredTable, str]], engine: Engine) -> int:
    """The checksum of the different ids in some columns of some tables."""
    files = [(table, column, file) for table, column in ends for file in table.tasks]
    rows = sum(table.rows for table, _ in ends)
    return different_ids(TableRows(len(files), partial(_ends, files), rows), engine)


def different_ids(rows: TableRows, engine: Engine) -> int:
    """The checksum of the different values in some rows' first column."""
    if not rows.tasks:
        return 0
    shuffle = shuffle_for(rows.rows, None)
    read = Stage("read ends", range(rows.tasks), partial(_first_column, rows.read))
    add_up = Stage("list ids", range(shuffle.partitioner.count), partial(_sum_of_ids, shuffle))
    sums: list[int] = run_shuffle(engine, shuffle, read, add_up)
    return sum(sums)


def _ends(files: Sequence[tuple[StoredTable, str, int]], task: int) -> Batches:
    table, column, file = files[task]
    return table.read(file, [column])


def _first_column(read: Callable[[int], Batches], task: int) -> Iterable[Entries]:
    for batch in read(task):
        ids = np.unique(arrays.to_numpy(batch.column(0)))
        yield Entries(Side.VERTEX, ids, np.zeros_like(ids))


def _sum_of_ids(shuffle: TwoLevelShuffle, partition: int, arrived: Iterable[Entries]) -> int:
    return _checksum_of([arrays.to_arrow(shuffle.collect(partition, arrived).vertices.row_ids)])


def _checksum_of(columns: Sequence[pa.Array]) -> int:
    """The checksum of the rows that some columns make."""
    return checksum(pa.record_batch(list(columns), names=list(map(str, range(len(columns))))))


def _outside(column: pa.Array, vertex_type: VertexType) -> int:
    """The number of values in a column that are no ids of a vertex type."""
    # As an unsigned word, a value below the first id wraps round to a large one.
    from_zero = (arrays.to_numpy(column) - vertex_type.first_id).view(np.uint64)
    return int((from_zero >= vertex_type.count).sum())


def _edges(edge_type: EdgeType, batch: pa.RecordBatch) -> dict[str, int]:
    """The sums of some edges. The adjacency lists must sum to `entries` and `in_entries`."""
    src, dst, *properties = batch.columns
    entries = checksum(batch)
    if edge_type.undirected:  # Both ends list an edge, and a loop is listed once.
        loops = arrays.to_arrow(np.flatnonzero(arrays.to_numpy(src) == arrays.to_numpy(dst)))
        entries += _checksum_of([dst, src, *properties]) - checksum(batch.take(loops))
    outside = _outside(src, edge_type.source) + _outside(dst, edge_type.target)
    return {"outside": outside, "entries": entries, "in_entries": _checksum_of([dst, src])}


def _vertices(vertex_type: VertexType, batch: pa.RecordBatch) -> dict[str, int]:
    """The sums of some vertices, which may be the first columns of an adjacency table."""
    columns = batch.columns[: len(vertex_type.columns)]
    ids = columns[0]
    return {
        "outside": _outside(ids, vertex_type),
        "ids": _checksum_of([ids]),
        "vertices": _checksum_of(columns),
        "regenerated": sum(map(checksum, vertex_batches(vertex_type, arrays.to_numpy(ids)))),
    }


def _lists(edge_type: EdgeType, batch: pa.RecordBatch) -> dict[str, int]:
    """The sums of the lists in some rows of an adjacency table, and their unsorted entries."""
    lists = batch.columns[len(edge_type.source.columns) :]
    width = 1 + len(edge_type.value_columns)  # `neighbors`, and a list for each edge column
    sums = {"disorder": 0}
    for name, columns in {"entries": lists[:width], "in_entries": lists[width:]}.items():
        if not columns:
            continue
        lengths = [np.diff(arrays.offsets_of(column)) for column in columns]
        owners = np.repeat(arrays.to_numpy(batch.column(0)), lengths[0])
        members = [column.flatten() for column in columns]
        neighbors = arrays.to_numpy(members[0])
        descends = (neighbors[1:] < neighbors[:-1]) & (owners[1:] == owners[:-1])
        sums["disorder"] += int(descends.sum())
        if all((length == lengths[0]).all() for length in lengths):
            sums[name] = _checksum_of([arrays.to_arrow(owners), *members])
    return sums
