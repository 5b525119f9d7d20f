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
from kron_spark.arrow.schemas import tables_of
from kron_spark.core.jit import Ints
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.sorting import order, with_order
from kron_spark.core.time.lifetimes import (
    DELETE,
    INSERT,
    OPS,
    State,
    max_updates,
)
from kron_spark.core.time.schedule import Schedule
from kron_spark.core.time.timeline import copy_limit
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.jobs.all_rows import Identity, Listing, Rows, listing_of
from kron_spark.jobs.partitioning import change_tasks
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


class _TableJob(NamedTuple):
    """The work on one change table."""

    rows: Rows
    listing: Listing
    ranges: RangePartitioner
    changes: int  # an estimate
    writer: ChangeWriter


def run(options: WriteOptions, root: Location, engine: Engine) -> Manifest:
    """Writes the change tables, and returns their manifest."""
    schedule = options.schedule
    assert schedule is not None, "only options with a schedule write changes"
    with Transaction.open(options, root) as transaction:
        jobs = list(_table_jobs(transaction.plan, schedule, engine))
        transaction.claim(job.writer.stamp for job in jobs)
        written = {job.rows.table.name: _write_table(job, schedule, engine) for job in jobs}
        return transaction.commit(written)


def _table_jobs(plan: WritePlan, schedule: Schedule, engine: Engine) -> Iterator[_TableJob]:
    spec = plan.options.spec
    types, tables = spec.tables, tables_of(spec)
    for table in plan.tables:
        rows = Rows(types[table.name], tables[table.name])
        listing = listing_of(spec, rows, engine, schedule.until)
        ranges, count = _ranges(rows, listing, schedule)
        writer = ChangeWriter.of_run(
            plan.root, plan.run, table, plan.format, schedule, ranges.bounds
        )
        # The samples of a thousand tables would not fit in memory together.
        yield _TableJob(rows, listing._replace(sample=()), ranges, count, writer)


def _write_table(job: _TableJob, schedule: Schedule, engine: Engine) -> Table:
    rows, listing, name = job.rows, job.listing, job.rows.table.name
    if pending := job.writer.pending():
        map_side = partial(_map_side, rows, listing.identities, schedule)
        write = partial(_write_range, rows, job.writer)
        run_shuffle(
            engine,
            TwoLevelShuffle(job.ranges, ShuffleSerializer({Side.OUT: _fields(rows).schema})),
            Stage(name, listing.tasks, map_side, listing.rows, "rows"),
            Stage(f"changes to {name}", pending, write, job.changes, "changes"),
        )
    return job.writer.finished()


def _fields(rows: Rows) -> BitFields:
    """How a change travels: as its op, its version and its row's identity."""
    spec = rows.spec
    more = [spec.dst_count, copy_limit(spec)] if rows.are_edges else []
    return BitFields.below([len(OPS), max_updates(spec) + 1, spec.src_count, *more])


def _ranges(rows: Rows, listing: Listing, schedule: Schedule) -> tuple[RangePartitioner, int]:
    """Ranges of time that each hold about as many changes, and an estimate of all those."""
    times = np.sort(rows.lifetimes(listing.sample).changes(schedule.after, schedule.until).times)
    count = round(listing.rows * len(times) / max(1, len(listing.sample[0])))
    tasks = change_tasks(count, rows.table)
    cuts = times[np.arange(1, tasks) * len(times) // tasks]
    bounds = np.union1d(cuts, [schedule.after + 1, schedule.until + 1])
    return RangePartitioner(bounds, _fields(rows).first_words), count


def _map_side(
    rows: Rows, identities: Callable[[int], Iterable[Identity]], schedule: Schedule, task: int
) -> Iterator[Entries]:
    step, fields = int(CHANGES_AT_ONCE / (1 + rows.spec.updates)), _fields(rows)
    for identity in identities(task):
        for start in range(0, len(identity[0]), step):
            some = [column[start : start + step] for column in identity]
            places, times, *how = rows.lifetimes(some).changes(schedule.after, schedule.until)
            first, *more = fields.packed([*how, *(column[places] for column in some)])
            yield Entries(Side.OUT, times, first, list(map(arrays.to_arrow, more)))


def _write_range(rows: Rows, writer: ChangeWriter, task: int, arrived: Iterable[Entries]) -> None:
    """A reduce task: writes the changes of one range of time, in order."""
    times, words = _in_order(rows, arrived)

    def between(start: int, stop: int) -> Iterator[pa.RecordBatch]:
        own = slice(*np.searchsorted(times, [start, stop]))
        for part in slices(len(times[own]), writer.table.columns):
            columns = _columns(rows, times[own][part], [column[own][part] for column in words])
            yield pa.record_batch(columns, names=writer.table.schema.names)

    writer.write(task, between)


def _columns(rows: Rows, times: Ints, words: list[Ints]) -> list[pa.Array]:
    ops, versions, *identity = _fields(rows).unpacked(words)
    created, later = times.copy(), np.flatnonzero(ops != INSERT)
    created[later] = rows.lifetimes([column[later] for column in identity]).created
    names = pa.DictionaryArray.from_arrays(arrays.to_arrow(ops), arrays.words(OPS), safe=False)
    return [names, timestamps(times), *rows.columns(identity, State(created, versions))]


def _in_order(rows: Rows, arrived: Iterable[Entries]) -> tuple[Ints, list[Ints]]:
    """The changes' times and words, by time. At one time, a vertex's delete comes last."""
    pieces = [[np.empty(0, np.int64)] * (2 + len(_fields(rows).schema))]
    pieces += ([times, first, *map(arrays.to_numpy, more)] for _, times, first, more in arrived)
    times, *words = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    if rows.are_edges:
        times, ranking = with_order(times)
    else:
        ops, _, ids = _fields(rows).unpacked(words)
        ranking = order([times, (ops == DELETE).astype(np.int64), ids])
        ranking = ranking[copy_numbers(times[ranking], ids[ranking], 0) == 0]
        times = times[ranking]
    return times, [column[ranking] for column in words]
