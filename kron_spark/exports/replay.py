"""`replay`: a folder's changes as JSON lines, in the order of time.

Each table's files are in that order already, so they are merged as they are read. At one time,
vertices are inserted and updated first, then edges change, and last vertices are deleted.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.columns import batch_rows
from kron_spark.arrow.schemas import CHANGE_COLUMNS, change_table, tables_of
from kron_spark.arrow.text import (
    compute,
    csv_cells,
    joined,
    json_objects,
    json_quote,
    or_null,
)
from kron_spark.core.jit import Ints
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.time.lifetimes import DELETE, INSERT, OPS, UPDATE
from kron_spark.jobs.all_rows import Rows
from kron_spark.storage.changes.stored import stored_changes
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.manifest import GENERATOR
from kron_spark.version import __version__

LINES_AT_ONCE = 2**15
WRITES_PER_SECOND = 100
LAST_KEY = 2**63 - 1
DEBEZIUM_OPS = ("c", "u", "d")

Render = Callable[[Rows, pa.RecordBatch], pa.Array]


class Lines(NamedTuple):
    """Lines, by ascending key."""

    keys: Ints
    texts: pa.Array
    are_last: bool = False  # True if their table is known to have no more.


def replay(changes: Dataset, envelope: str | None, rate: float | None) -> Iterator[pa.Array]:
    """The lines, some at a time."""
    render = partial(_debezium, changes.root.name) if envelope else _plain
    lines = _merged([_lines(changes, name, render) for name in changes.manifest.tables])
    return _paced(lines, rate) if rate else lines


def _lines(changes: Dataset, name: str, render: Render) -> Iterator[Lines]:
    rows = Rows(changes.spec.tables[name], tables_of(changes.spec)[name])
    stored, size = stored_changes(changes, name), min(LINES_AT_ONCE, batch_rows(rows.table.columns))
    for batch in _resized((b for file in stored.tasks for b in stored.read(file)), size):
        ranks = 1 if rows.are_edges else 2 * (_ops(batch) == DELETE)
        keys = 3 * arrays.to_numpy(batch.column(1)) + ranks
        yield Lines(keys, render(rows, batch), are_last=len(batch) < size)


def _resized(batches: Batches, size: int) -> Iterator[pa.RecordBatch]:
    """The same rows in batches of at least this size, but for the last."""
    held: list[pa.RecordBatch] = []
    count = 0
    for batch in batches:
        for start in range(0, len(batch), size):
            held.append(batch.slice(start, size))
            if (count := count + len(held[-1])) >= size:
                yield arrays.merged(held)
                held, count = [], 0
    if held:
        yield arrays.merged(held)


def _merged(streams: Iterable[Iterator[Lines]]) -> Iterator[pa.Array]:
    heads = {stream: head for stream in streams if (head := next(stream, None))}
    while heads:
        # No line that is yet to be read comes before this key. A table that has been read to its
        # end sets no limit, or else each of many small tables would take a pass over all of them.
        safe = min(
            (head.keys[-1] for head in heads.values() if not head.are_last), default=LAST_KEY
        )
        taken = []
        for stream, (keys, texts, are_last) in list(heads.items()):
            count = np.searchsorted(keys, safe, "right")
            taken.append(Lines(keys[:count], texts[:count]))
            if count < len(keys):
                heads[stream] = Lines(keys[count:], texts[count:], are_last)
            elif following := next(stream, None):
                heads[stream] = following
            else:
                del heads[stream]
        ranking = np.argsort(np.concatenate([some.keys for some in taken]), kind="stable")
        yield pa.concat_arrays([some.texts for some in taken]).take(arrays.to_arrow(ranking))


def _paced(lines: Iterable[pa.Array], rate: float) -> Iterator[pa.Array]:
    """Holds each line back until its turn, counted from the first, so that no delay adds up."""
    step, done, started = max(1, int(rate / WRITES_PER_SECOND)), 0, 0.0
    for texts in lines:
        for start in range(0, len(texts), step):
            started = started or time.monotonic()
            time.sleep(max(0.0, started + done / rate - time.monotonic()))
            yield (some := texts[start : start + step])
            done += len(some)


def _ops(batch: pa.RecordBatch) -> Ints:
    found = compute("index_in", batch.column(0), value_set=arrays.words(OPS))
    return arrays.to_numpy(found, np.int32).astype(np.int64)


def _plain(rows: Rows, batch: pa.RecordBatch) -> pa.Array:
    op, when = csv_cells(CHANGE_COLUMNS, batch.columns[:2], quote=json_quote)
    row = json_objects(change_table(rows.table).columns[2:], batch.columns[2:])
    table = json_quote(rows.table.name)
    return joined(f'{{"table":{table},"op":', op, ',"time":"', when, '","row":', *row, "}\n")


def _debezium(database: str, rows: Rows, batch: pa.RecordBatch) -> pa.Array:
    ops, times, columns = _ops(batch), arrays.to_numpy(batch.column(1)), batch.columns[2:]
    before = after = _debezium_row(rows, columns)
    if (ops == UPDATE).any():
        identity = rows.identity(columns)
        earlier = rows.lifetimes(identity).state(times - 1)
        before = _debezium_row(rows, rows.columns(identity, earlier))
    source = {"version": __version__, "connector": GENERATOR, "name": database, "db": database}
    source |= {"table": rows.table.name.replace("/", "_"), "snapshot": "false"}
    facts = ",".join(f'"{key}":{json_quote(value)}' for key, value in source.items())
    milliseconds = arrays.to_arrow(times // 1000)
    return joined(
        *(
            '{"before":',
            or_null(arrays.to_arrow(ops != INSERT), before),
            ',"after":',
            or_null(arrays.to_arrow(ops != DELETE), after),
        ),
        *(f',"source":{{{facts},"ts_ms":', milliseconds),
        *('},"op":"', arrays.words(DEBEZIUM_OPS).take(arrays.to_arrow(ops))),
        *('","ts_ms":', milliseconds, "}\n"),
    )


def _debezium_row(rows: Rows, columns: list[pa.Array]) -> pa.Array:
    """Debezium has a date as days since 1970."""
    described = list(change_table(rows.table).columns[2:])
    for index, prop in enumerate(described):
        if prop.type.id is TypeId.DATE:
            described[index] = Property(prop.name, "long", ())
    columns = [c.cast(pa.int32()) if c.type == pa.date32() else c for c in columns]
    return joined(*json_objects(described, columns))
