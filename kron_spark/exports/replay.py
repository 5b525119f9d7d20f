"""`replay`: a folder's changes as JSON lines, in the order of time.

Each table's files are in that order already, so they are merged as they are read. At one time,
vertices are inserted and updated first, then edges change, and last vertices are deleted.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.columns import batch_rows
from kron_spark.arrow.rows import identity_of, make_columns, rows_of
from kron_spark.arrow.schemas import CHANGE_COLUMNS
from kron_spark.arrow.text import compute, csv_cells, joined, json_objects, json_quote, or_null
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.properties.logical_types import LONG, TypeId
from kron_spark.core.time.lifetimes import DELETE, INSERT, OPS, UPDATE
from kron_spark.storage.changes.stored import stored_changes
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.manifest import GENERATOR
from kron_spark.version import __version__

LINES_AT_ONCE = 2**15
WRITES_PER_SECOND = 100
LAST_KEY = 2**63 - 1
DEBEZIUM_OPS = ("c", "u", "d")
MICROSECONDS_PER_MILLISECOND = 1000

# The order of the changes that happen at one time
VERTEX_UPSERT_RANK = 0
EDGE_RANK = 1
VERTEX_DELETE_RANK = 2
RANKS = 3

RowType = VertexType | EdgeType
Render = Callable[[RowType, pa.RecordBatch], pa.Array]


class Lines(NamedTuple):
    """Some lines of one table, by ascending sort key."""

    keys: Ints
    texts: pa.Array
    are_last: bool = False  # True if their table is known to have no more.


def replay(changes: Dataset, envelope: str | None, rate: float | None) -> Iterator[pa.Array]:
    """The lines of all changes, some at a time, and at most `rate` of them per second."""
    render = partial(_debezium_lines, changes.root.name) if envelope else _plain_lines
    lines = _merged([_table_lines(changes, name, render) for name in changes.manifest.tables])
    return _paced(lines, rate) if rate else lines


def _table_lines(changes: Dataset, table: str, render: Render) -> Iterator[Lines]:
    row_type = changes.graph.tables[table]
    stored = stored_changes(changes, table)
    size = min(LINES_AT_ONCE, batch_rows(row_type.value_columns))
    batches = (batch for file in stored.tasks for batch in stored.read(file))
    for batch in _resized(batches, size):
        yield Lines(_sort_keys(row_type, batch), render(row_type, batch), len(batch) < size)


def _sort_keys(row_type: RowType, batch: pa.RecordBatch) -> Ints:
    """Keys that order changes by their time, and then by their rank."""
    time_keys = RANKS * _times(batch)
    if isinstance(row_type, EdgeType):
        return time_keys + EDGE_RANK
    return time_keys + np.where(_ops(batch) == DELETE, VERTEX_DELETE_RANK, VERTEX_UPSERT_RANK)


def _resized(batches: Batches, size: int) -> Iterator[pa.RecordBatch]:
    """The same rows in batches of at least this size. Only the last batch may be smaller."""
    held: list[pa.RecordBatch] = []
    held_rows = 0
    for batch in batches:
        for start in range(0, len(batch), size):
            piece = batch.slice(start, size)
            held.append(piece)
            held_rows += len(piece)
            if held_rows >= size:
                yield arrays.merged(held)
                held = []
                held_rows = 0
    if held:
        yield arrays.merged(held)


def _merged(streams: Iterable[Iterator[Lines]]) -> Iterator[pa.Array]:
    """The lines of several sorted streams, in the order of their keys."""
    heads: dict[Iterator[Lines], Lines] = {}  # what has been read of each stream, and not yielded
    for stream in streams:
        if first := next(stream, None):
            heads[stream] = first
    while heads:
        # No line that is yet to be read comes before this key. A table that has been read to its
        # end sets no limit, or else each of many small tables would take a pass over all of them.
        limits = (head.keys[-1] for head in heads.values() if not head.are_last)
        safe_key = min(limits, default=LAST_KEY)
        taken = []
        for stream, (keys, texts, are_last) in list(heads.items()):
            count = np.searchsorted(keys, safe_key, "right")
            taken.append(Lines(keys[:count], texts[:count]))
            if count < len(keys):
                heads[stream] = Lines(keys[count:], texts[count:], are_last)
            elif following := next(stream, None):
                heads[stream] = following
            else:
                del heads[stream]
        order = np.argsort(np.concatenate([lines.keys for lines in taken]), kind="stable")
        yield pa.concat_arrays([lines.texts for lines in taken]).take(arrays.to_arrow(order))


def _paced(lines: Iterable[pa.Array], rate: float) -> Iterator[pa.Array]:
    """Holds each line back until its turn, counted from the first, so that no delay adds up."""
    lines_per_write = max(1, int(rate / WRITES_PER_SECOND))
    lines_done = 0
    started = None
    for texts in lines:
        for start in range(0, len(texts), lines_per_write):
            if started is None:
                started = time.monotonic()
            time.sleep(max(0.0, started + lines_done / rate - time.monotonic()))
            due = texts[start : start + lines_per_write]
            yield due
            lines_done += len(due)


def _ops(batch: pa.RecordBatch) -> Ints:
    """Each change's operation, as `INSERT`, `UPDATE` or `DELETE`."""
    found = compute("index_in", batch.column(0), value_set=arrays.words(OPS))
    return arrays.to_numpy(found, np.int32).astype(np.int64)


def _times(batch: pa.RecordBatch) -> Ints:
    return arrays.to_numpy(batch.column(1))


def _row_columns(batch: pa.RecordBatch) -> list[pa.Array]:
    """The columns of the rows that some changes leave, or that they delete."""
    return list(batch.columns[len(CHANGE_COLUMNS) :])


def _plain_lines(row_type: RowType, batch: pa.RecordBatch) -> pa.Array:
    op, when = csv_cells(CHANGE_COLUMNS, batch.columns[: len(CHANGE_COLUMNS)], quote=json_quote)
    row = json_objects(row_type.columns, _row_columns(batch))
    table = json_quote(row_type.table)
    return joined(f'{{"table":{table},"op":', op, ',"time":"', when, '","row":', *row, "}\n")


def _debezium_lines(database: str, row_type: RowType, batch: pa.RecordBatch) -> pa.Array:
    ops = _ops(batch)
    times = _times(batch)
    columns = _row_columns(batch)
    before = after = _debezium_row(row_type, columns)
    if (ops == UPDATE).any():
        before = _debezium_row(row_type, _columns_at(row_type, columns, times - 1))
    source = {
        "version": __version__,
        "connector": GENERATOR,
        "name": database,
        "db": database,
        "table": row_type.table.replace("/", "_"),
        "snapshot": "false",
    }
    source_members = ",".join(f'"{key}":{json_quote(value)}' for key, value in source.items())
    milliseconds = arrays.to_arrow(times // MICROSECONDS_PER_MILLISECOND)
    return joined(
        '{"before":',
        or_null(arrays.to_arrow(ops != INSERT), before),
        ',"after":',
        or_null(arrays.to_arrow(ops != DELETE), after),
        f',"source":{{{source_members},"ts_ms":',
        milliseconds,
        '},"op":"',
        arrays.words(DEBEZIUM_OPS).take(arrays.to_arrow(ops)),
        '","ts_ms":',
        milliseconds,
        "}\n",
    )


def _columns_at(row_type: RowType, columns: list[pa.Array], times: Ints) -> list[pa.Array]:
    """The columns that some rows had at other times."""
    identity = identity_of(row_type, columns)
    state = rows_of(row_type, identity).lifetimes().state(times)
    return make_columns(rows_of(row_type, identity, state))


def _debezium_row(row_type: RowType, columns: list[pa.Array]) -> pa.Array:
    """Each row as a JSON object. Debezium has a date as days since 1970."""
    described = list(row_type.columns)
    values = list(columns)
    for index, column in enumerate(row_type.columns):
        if column.type.id is TypeId.DATE:
            described[index] = replace(column, type=LONG)
            values[index] = values[index].cast(pa.int32())
    return joined(*json_objects(described, values))
