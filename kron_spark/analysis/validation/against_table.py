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
MAX_SHOWN_MEMBERS = 20  # of a list
KEY_BITS = 24  # of the hash of a row's ids, which picks its partition


class TableRows(NamedTuple):
    """One side of the comparison."""

    tasks: int
    read: Callable[[int], Batches]
    rows: int  # at most
    repeats: bool = False  # It lists a row more than once, and means it once.


class Surplus(NamedTuple):
    """The rows that one side has and the other lacks: how many, and the hashes of a few."""

    rows: int
    hashes: Ints


def stored_rows(table: StoredTable) -> TableRows:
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
    names = []
    for wanted in schema.names:
        alike = [name for name in theirs.names if name.lower() == wanted.lower()]
        if wanted not in alike and len(alike) != 1:
            raise BadInput(f"{place} has no column {wanted}; {suggestion(wanted, theirs.names)}")
        names.append(wanted if wanted in alike else alike[0])
    read = partial(_conformed, place, theirs.scans, names, schema)
    return TableRows(len(theirs.scans), read, sum(scan.max_rows for scan in theirs.scans))


def compare(
    table: TableSpec, right: TableRows, theirs: TableRows, engine: Engine
) -> dict[str, Any]:
    """The JSON object that `validate --against` prints."""
    keys, count = 2 if table.role is Role.EDGES else 1, right.rows + theirs.rows
    shuffle = TwoLevelShuffle(HashPartitioner(count // PARTITION_WORDS + 1))
    both = in_turn(
        [
            Tasks(range(right.tasks), partial(_hashed, Side.OUT, right.read, keys)),
            Tasks(range(theirs.tasks), partial(_hashed, Side.IN, theirs.read, keys)),
        ]
    )
    partitions, reduce = range(shuffle.partitioner.count), partial(_counted, right.repeats)
    hashing = Stage("read tables", both.numbers, both.work, count, "rows")
    counting = Stage("compare rows", partitions, reduce, unit="partitions", merge=_merged)
    missing, extra = _merged(run_shuffle(engine, shuffle, hashing, counting))
    examples = {"missing": _rows(right, missing, engine), "extra": _rows(theirs, extra, engine)}
    counts = {"missing": missing.rows, "extra": extra.rows}
    return {"valid": not any(counts.values()), "table": table.name, **counts, "examples": examples}


def _vertices(
    vertex_type: VertexType, columns: Sequence[Column] | None, scan: Tasks[Identity], task: int
) -> Iterator[pa.RecordBatch]:
    for [ids] in scan.work(task):
        yield from vertex_batches(vertex_type, ids, are_stored=False, columns=columns)


def _conformed(
    place: str, scans: Sequence[Scan], names: Sequence[str], schema: pa.Schema, task: int
) -> Iterator[pa.RecordBatch]:
    for batch in scans[task].read(names):
        columns = [_cast(place, *pair) for pair in zip(batch.columns, schema, strict=True)]
        yield pa.record_batch(columns, names=schema.names)


def _cast(place: str, column: pa.Array, field: pa.Field) -> pa.Array:
    """A column in a field's type, with no value changed. A time without a zone is in UTC."""
    naive = [pa.timestamp("us")] if pa.types.is_timestamp(field.type) else []
    kind = pa.list_(field.type.value_type) if pa.types.is_list(field.type) else field.type
    for first in (kind, *naive):
        try:
            return column.cast(first).cast(kind)
        except pa.ArrowException as error:
            cause = error
    raise BadInput(f"{place} has a column {field.name} that cannot be read as {kind}: {cause}")


def _hashed(side: Side, read: Callable[[int], Batches], keys: int, task: int) -> Iterator[Entries]:
    for batch in filter(len, read(task)):
        of_ids = row_hashes(batch.select(range(keys))) >> np.uint64(64 - KEY_BITS)
        yield Entries(side, of_ids.view(np.int64), row_hashes(batch).view(np.int64))


def _counted(repeats: bool, partition: int, arrived: Iterable[Entries]) -> list[Surplus]:
    pieces: dict[Side, list[Ints]] = {side: [np.empty(0, np.int64)] for side in (Side.OUT, Side.IN)}
    for entries in arrived:
        pieces[entries.side].append(entries.ids)
    (hashes, times), theirs = (tally(np.concatenate(pieces.pop(side))) for side in list(pieces))
    right = hashes, np.minimum(times, 1) if repeats else times
    return [_surplus(*right, *theirs), _surplus(*theirs, *right)]


def _surplus(hashes: Ints, times: Ints, others: Ints, their_times: Ints) -> Surplus:
    places = np.searchsorted(others.view(np.uint64), hashes.view(np.uint64))
    is_shared = np.append(others, 0)[places] == hashes
    more = np.maximum(0, times - np.append(their_times, 0)[places] * is_shared)
    return Surplus(int(more.sum()), np.sort(hashes[more > 0])[:MAX_EXAMPLES])


def _merged(parts: Sequence[list[Surplus]]) -> list[Surplus]:
    return [
        Surplus(
            sum(part.rows for part in side),
            np.sort(np.concatenate([part.hashes for part in side]))[:MAX_EXAMPLES],
        )
        for side in zip(*parts, strict=True)
    ]


def _rows(side: TableRows, surplus: Surplus, engine: Engine) -> list[dict[str, Any]]:
    if not surplus.rows:
        return []
    work = partial(_find, side.read, surplus.hashes)
    found = engine.map(Stage("find examples", range(side.tasks), work, side.rows, "rows"))
    by_hash = {key: row for some in found for key, row in some.items()}
    return [by_hash[key] for key in sorted(by_hash)]


def _find(read: Callable[[int], Batches], wanted: Ints, task: int) -> dict[int, dict[str, Any]]:
    found = {}
    for batch in filter(len, read(task)):
        hashes = row_hashes(batch).view(np.int64)
        places = np.flatnonzero(np.isin(hashes, wanted))
        places = places[np.unique(hashes[places], return_index=True)[1]]
        for place in places:
            row = zip(batch.schema.names, batch.columns, strict=True)
            found[int(hashes[place])] = {name: shown_cell(column[place]) for name, column in row}
    return found


def shown_cell(cell: pa.Scalar) -> Any:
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
    return value.isoformat().replace("+00:00", "Z") if hasattr(value, "isoformat") else value
