"""The changes job: writes the inserts, updates and deletes after a snapshot, in batches of time.

One pass works out every row's changes, and shuffles them to ranges of time as ids alone. A reduce
task sorts its range, works out the columns, and writes one file for each batch that it overlaps.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.columns import slices, timestamps
from kron_spark.arrow.rows import Identity, make_columns, rows_of
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.sorting import order, with_order
from kron_spark.core.time.lifetimes import DELETE, INSERT, OPS, State, max_updates
from kron_spark.core.time.schedule import Schedule
from kron_spark.core.time.timeline import copy_limit
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.jobs.all_rows import RowScan, scan_rows
from kron_spark.jobs.partitioning import change_task_count
from kron_spark.jobs.tasks import Tasks
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.fields import BitFields
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.changes.writer import ChangeWriter
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.write_plan import WritePlan

CHANGES_AT_ONCE = 2**19

RowType = VertexType | EdgeType


class _TableJob(NamedTuple):
    """The work on one change table."""

    row_type: RowType
    scan: Tasks[Identity]
    rows: int  # that the scan lists, at most
    ranges: RangePartitioner  # of time
    changes: int  # an estimate
    writer: ChangeWriter


def run(options: WriteOptions, root: Location, engine: Engine) -> Manifest:
    """Writes the change tables, and returns their manifest."""
    schedule = options.schedule
    assert schedule is not None, "only options with a schedule write changes"
    with Transaction.open(options, root) as transaction:
        jobs = list(_table_jobs(transaction.plan, schedule, engine))
        transaction.claim(job.writer.stamp for job in jobs)
        written = {job.row_type.table: _write_table(job, schedule, engine) for job in jobs}
        return transaction.commit(written)


def _table_jobs(plan: WritePlan, schedule: Schedule, engine: Engine) -> Iterator[_TableJob]:
    graph = plan.options.spec.graph
    for table in plan.tables:
        row_type = graph.tables[table.name]
        scan = scan_rows(graph, row_type, engine, schedule.until)
        ranges, changes = _ranges(row_type, scan, schedule)
        writer = ChangeWriter.of_run(
            plan.root, plan.run, table, plan.format, schedule, ranges.bounds
        )
        yield _TableJob(row_type, scan.tasks, scan.rows, ranges, changes, writer)


def _write_table(job: _TableJob, schedule: Schedule, engine: Engine) -> Table:
    name = job.row_type.table
    if pending := job.writer.pending():
        map_side = partial(_map_side, job.row_type, job.scan.work, schedule)
        write = partial(_write_range, job.row_type, job.writer)
        serializer = ShuffleSerializer({Side.OUT: _fields(job.row_type).schema})
        run_shuffle(
            engine,
            TwoLevelShuffle(job.ranges, serializer),
            Stage(name, job.scan.numbers, map_side, job.rows, "rows"),
            Stage(f"changes to {name}", pending, write, job.changes, "changes"),
        )
    return job.writer.finished()


def _fields(row_type: RowType) -> BitFields:
    """How a change travels: as its op, its version and its row's identity."""
    if isinstance(row_type, EdgeType):
        identity = [row_type.source.count, row_type.target.count, copy_limit(row_type)]
    else:
        identity = [row_type.count]
    versions = max_updates(required(row_type.history)) + 1
    return BitFields.below([len(OPS), versions, *identity])


def _ranges(row_type: RowType, scan: RowScan, schedule: Schedule) -> tuple[RangePartitioner, int]:
    """Ranges of time that each hold about as many changes, and an estimate of all the changes."""
    sample = rows_of(row_type, scan.sample)
    times = np.sort(sample.lifetimes().changes(schedule.after, schedule.until).times)
    count = round(scan.rows * len(times) / max(1, len(sample)))
    tasks = change_task_count(count, row_type)
    cuts = times[np.arange(1, tasks) * len(times) // tasks]
    bounds = np.union1d(cuts, [schedule.after + 1, schedule.until + 1])
    return RangePartitioner(bounds, _fields(row_type).first_words), count


def _map_side(
    row_type: RowType,
    identities: Callable[[int], Iterable[Identity]],
    schedule: Schedule,
    task: int,
) -> Iterator[Entries]:
    """A map task: the changes to some rows, each as an entry at its time."""
    step = int(CHANGES_AT_ONCE / (1 + required(row_type.history).updates))
    fields = _fields(row_type)
    for identity in identities(task):
        for start in range(0, len(identity[0]), step):
            some = [column[start : start + step] for column in identity]
            changes = rows_of(row_type, some).lifetimes().changes(schedule.after, schedule.until)
            changed = [column[changes.rows] for column in some]
            first_word, *more_words = fields.packed([changes.ops, changes.versions, *changed])
            yield Entries(Side.OUT, changes.times, first_word, [*map(arrays.to_arrow, more_words)])


def _write_range(
    row_type: RowType, writer: ChangeWriter, task: int, arrived: Iterable[Entries]
) -> None:
    """A reduce task: writes the changes of one range of time, in order."""
    times, words = _in_order(row_type, arrived)

    def between(start: int, stop: int) -> Iterator[pa.RecordBatch]:
        batch = slice(*np.searchsorted(times, [start, stop]))
        for part in slices(len(times[batch]), writer.table.columns):
            own_words = [column[batch][part] for column in words]
            columns = _columns(row_type, times[batch][part], own_words)
            yield pa.record_batch(columns, names=writer.table.schema.names)

    writer.write(task, between)


def _columns(row_type: RowType, times: Ints, words: list[Ints]) -> list[pa.Array]:
    """The columns of some changes, from their times and their packed fields."""
    ops, versions, *identity = _fields(row_type).unpacked(words)
    created = times.copy()  # which is right for an insert
    later = np.flatnonzero(ops != INSERT)
    created[later] = rows_of(row_type, identity).take(later).lifetimes().created
    rows = rows_of(row_type, identity, State(created, versions))
    names = pa.DictionaryArray.from_arrays(arrays.to_arrow(ops), arrays.words(OPS), safe=False)
    return [names, timestamps(times), *make_columns(rows)]


def _in_order(row_type: RowType, arrived: Iterable[Entries]) -> tuple[Ints, list[Ints]]:
    """The changes' times and packed fields, by time. At one time, a vertex's delete comes last."""
    fields = _fields(row_type)
    pieces = [[np.empty(0, np.int64)] * (2 + len(fields.schema))]
    pieces += ([times, first, *map(arrays.to_numpy, more)] for _, times, first, more in arrived)
    times, *words = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    if isinstance(row_type, EdgeType):
        times, ranking = with_order(times)
    else:
        ops, _, ids = fields.unpacked(words)
        ranking = order([times, (ops == DELETE).astype(np.int64), ids])
        is_first_copy = copy_numbers(times[ranking], ids[ranking], 0) == 0
        ranking = ranking[is_first_copy]  # With `drop_isolated`, a vertex is listed many times.
        times = times[ranking]
    return times, [column[ranking] for column in words]
