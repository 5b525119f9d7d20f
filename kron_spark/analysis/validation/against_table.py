"""`validate --against`: the rows that a user's table lacks, and those that it has too many.

Both sides shuffle a hash of each row, and the hashes are counted. If they differ, a second pass
finds some of the rows behind them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.analysis.stats.counts import PARTITION_WORDS
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.checksums import row_hashes
from kron_spark.arrow.rows import Identity
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.properties.column import Column
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.jobs.all_rows import scan_rows
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.partitioning import edge_task_count
from kron_spark.jobs.table_groups import sampler_for
from kron_spark.jobs.tasks import Tasks, in_turn
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.readers.format import Columnar, Scan
from kron_spark.shuffle.csr import tally
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable

MAX_EXAMPLES = 10
MAX_SHOWN_MEMBERS = 20  # of a list in an example row
KEY_BITS = 24  # of the hash of a row's ids, which picks its partition
RIGHT, THEIRS = Side.OUT, Side.IN  # The two tables travel as the two sides of a shuffle.


class TableRows(NamedTuple):
    """The rows of one side of the comparison, which are read task by task."""

    tasks: int
    read: Callable[[int], Batches]
    rows: int  # an upper bound
    repeats: bool = False  # A row may be read more than once, and still counts as one.


class Surplus(NamedTuple):
    """The rows that one side has and the other lacks: how many, and the hashes of a few."""

    rows: int
    hashes: Ints


def stored_rows(table: StoredTable) -> TableRows:
    """The rows of a dataset's table."""
    return TableRows(len(table.tasks), table.read, table.rows)


def generated_rows(graph: Graph, table: TableSpec, engine: Engine) -> TableRows:
    """The rows of a table of vertices or edges, made as they are read."""
    if table.role is not Role.EDGES:
        return generated_vertices(graph, graph.vertex_type_of(table.name), engine)
    sampler = sampler_for(graph.edge_type_of(table.name), engine)
    tasks = edge_task_count(sampler)
    return TableRows(tasks, partial(edge_partition, sampler, count=tasks), sampler.draws)


def generated_vertices(
    graph: Graph, vertex_type: VertexType, engine: Engine, columns: Sequence[Column] | None = None
) -> TableRows:
    """The rows of a type's vertices, with some columns or all, made as they are read."""
    until = vertex_type.history.snapshot_time if vertex_type.history else None
    scan = scan_rows(graph, vertex_type, engine, until)
    read = partial(_vertices, vertex_type, columns, scan.tasks)
    return TableRows(len(scan.tasks.numbers), read, scan.rows, repeats=True)


def users_rows(place: str, theirs: Columnar, schema: pa.Schema) -> TableRows:
    """A user's table in a schema's columns. Raises `BadInput` if it lacks one."""
    names = [_their_name(place, theirs, wanted) for wanted in schema.names]
    read = partial(_read_in_schema, place, theirs.scans, names, schema)
    return TableRows(len(theirs.scans), read, sum(scan.max_rows for scan in theirs.scans))


def compare(
    table: TableSpec, right: TableRows, theirs: TableRows, engine: Engine
) -> dict[str, Any]:
    """The JSON object that `validate --against` prints."""
    id_columns = 2 if table.role is Role.EDGES else 1
    rows = right.rows + theirs.rows
    shuffle = TwoLevelShuffle(HashPartitioner(rows // PARTITION_WORDS + 1))
    right_tasks = Tasks(range(right.tasks), partial(_hashed, RIGHT, right.read, id_columns))
    their_tasks = Tasks(range(theirs.tasks), partial(_hashed, THEIRS, theirs.read, id_columns))
    both = in_turn([right_tasks, their_tasks])
    hashing = Stage("read tables", both.numbers, both.work, rows, "rows")
    partitions = range(shuffle.partitioner.count)
    reduce = partial(_missing_and_extra, right.repeats)
    counting = Stage("compare rows", partitions, reduce, unit="partitions", merge=_merged)
    missing, extra = _merged(run_shuffle(engine, shuffle, hashing, counting))
    return {
        "valid": missing.rows == extra.rows == 0,
        "table": table.name,
        "missing": missing.rows,
        "extra": extra.rows,
        "examples": {
            "missing": _examples(right, missing, engine),
            "extra": _examples(theirs, extra, engine),
        },
    }


def _vertices(
    vertex_type: VertexType, columns: Sequence[Column] | None, scan: Tasks[Identity], task: int
) -> Iterator[pa.RecordBatch]:
    for [ids] in scan.work(task):
        yield from vertex_batches(vertex_type, ids, are_stored=False, columns=columns)


def _their_name(place: str, theirs: Columnar, wanted: str) -> str:
    """The name of a column in a user's table, where it may differ in case."""
    if wanted in theirs.names:
        return wanted
    alike = [name for name in theirs.names if name.lower() == wanted.lower()]
    if len(alike) != 1:
        raise BadInput(f"{place} has no column {wanted}; {suggestion(wanted, theirs.names)}")
    return alike[0]


def _read_in_schema(
    place: str, scans: Sequence[Scan], names: Sequence[str], schema: pa.Schema, task: int
) -> Iterator[pa.RecordBatch]:
    """One task's rows of a user's table, with the names and the types of a schema."""
    for batch in scans[task].read(names):
        pairs = zip(batch.columns, schema, strict=True)
        columns = [_cast(place, column, field) for column, field in pairs]
        yield pa.record_batch(columns, names=schema.names)


def _cast(place: str, column: pa.Array, field: pa.Field) -> pa.Array:
    """A column in a field's type, with no value changed. A time without a zone is in UTC."""
    kind = pa.list_(field.type.value_type) if pa.types.is_list(field.type) else field.type
    try:
        try:
            return column.cast(kind)
        except pa.ArrowException:
            if not pa.types.is_timestamp(kind):
                raise
            return column.cast(pa.timestamp("us")).cast(kind)
    except pa.ArrowException as error:
        raise BadInput(
            f"{place} has a column {field.name} that cannot be read as {kind}: {error}"
        ) from None


def _hashed(
    side: Side, read: Callable[[int], Batches], id_columns: int, task: int
) -> Iterator[Entries]:
    """The hashes of one task's rows, each under a key that depends only on the row's ids."""
    for batch in filter(len, read(task)):
        keys = row_hashes(batch.select(range(id_columns))) >> np.uint64(64 - KEY_BITS)
        yield Entries(side, keys.view(np.int64), row_hashes(batch).view(np.int64))


def _missing_and_extra(
    right_repeats: bool, partition: int, arrived: Iterable[Entries]
) -> list[Surplus]:
    """One partition's rows that only the right table has, and those that only the user's has."""
    pieces: dict[Side, list[Ints]] = {side: [np.empty(0, np.int64)] for side in (RIGHT, THEIRS)}
    for entries in arrived:
        pieces[entries.side].append(entries.ids)
    right_hashes, right_times = tally(np.concatenate(pieces.pop(RIGHT)))
    their_hashes, their_times = tally(np.concatenate(pieces.pop(THEIRS)))
    if right_repeats:
        right_times = np.minimum(right_times, 1)
    return [
        _surplus(right_hashes, right_times, their_hashes, their_times),
        _surplus(their_hashes, their_times, right_hashes, right_times),
    ]


def _surplus(hashes: Ints, times: Ints, other_hashes: Ints, other_times: Ints) -> Surplus:
    """The rows that occur more often on one side than on the other. Hashes ascend as unsigned."""
    places = np.searchsorted(other_hashes.view(np.uint64), hashes.view(np.uint64))
    # The appended 0 serves a place past the end.
    is_shared = np.append(other_hashes, 0)[places] == hashes
    matched = np.where(is_shared, np.append(other_times, 0)[places], 0)
    more = np.maximum(0, times - matched)
    return Surplus(int(more.sum()), np.sort(hashes[more > 0])[:MAX_EXAMPLES])


def _merged(parts: Sequence[list[Surplus]]) -> list[Surplus]:
    merged = []
    for side in zip(*parts, strict=True):
        hashes = np.sort(np.concatenate([part.hashes for part in side]))
        merged.append(Surplus(sum(part.rows for part in side), hashes[:MAX_EXAMPLES]))
    return merged


def _examples(side: TableRows, surplus: Surplus, engine: Engine) -> list[dict[str, Any]]:
    """The rows behind a surplus's hashes, which takes another pass."""
    if not surplus.rows:
        return []
    work = partial(_find, side.read, surplus.hashes)
    by_hash: dict[int, dict[str, Any]] = {}
    for found in engine.map(Stage("find examples", range(side.tasks), work, side.rows, "rows")):
        by_hash |= found
    return [by_hash[key] for key in sorted(by_hash)]


def _find(read: Callable[[int], Batches], wanted: Ints, task: int) -> dict[int, dict[str, Any]]:
    """Those of one task's rows that have a wanted hash, by hash."""
    found = {}
    for batch in filter(len, read(task)):
        hashes = row_hashes(batch).view(np.int64)
        places = np.flatnonzero(np.isin(hashes, wanted))
        _, firsts = np.unique(hashes[places], return_index=True)
        for place in places[firsts]:
            row = zip(batch.schema.names, batch.columns, strict=True)
            found[int(hashes[place])] = {name: shown_cell(column[place]) for name, column in row}
    return found


def shown_cell(cell: pa.Scalar) -> Any:
    """An Arrow value as JSON can hold it."""
    try:
        return shown(cell.as_py())
    except (OverflowError, ValueError):  # a time in the wrong unit
        return f"{cell.value} as {cell.type}"


def shown(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, list):
        return list(map(shown, value[:MAX_SHOWN_MEMBERS]))
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if hasattr(value, "isoformat"):
        return value.isoformat().replace("+00:00", "Z")
    return value
