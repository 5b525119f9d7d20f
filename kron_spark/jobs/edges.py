"""The edges job: draws a partition's blocks and writes their rows. No task needs another's data."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import TableSpec, edge_table
from kron_spark.core.cells import Cells
from kron_spark.core.models import base_sampler, redraw_sampler
from kron_spark.core.models.redraw import Tally, Window, find_end
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import relabel
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.storage.table_writer import TableWriter


def edge_batches(spec: Spec, pieces: Iterable[Edges]) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table for a sampler's edges.

    Properties are keyed by the ids before scrambling, so that scrambling changes only the ids.
    """
    table = edge_table(spec)
    for cells, first_copy in pieces:
        identity = [*cells, copy_numbers(*cells, first_copy)] if table.properties else [*cells]
        for part in slices(len(cells.src), table.properties):
            some = [column[part] for column in identity]
            ends = map(to_arrow, relabel(spec, Cells(*some[:2])))
            properties = property_columns(table, spec.seed, some)
            yield pa.record_batch([*ends, *properties], schema=table.schema)


def edge_partition(sampler: Sampler, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` partitions of the edges table."""
    return edge_batches(sampler.spec, sampler.partition(index, count))


def sampler_for(spec: Spec, engine: Engine) -> Sampler:
    """The sampler that gives a spec's edges. With `redraw`, this runs the counting passes."""
    if spec.duplicates != "redraw":
        return base_sampler(spec)
    sampler = redraw_sampler(spec)
    count = Partitioning(sampler).edge_tasks

    def tally_partitions(window: Window) -> Iterable[Tally]:
        work = partial(sampler.tally, window, count=count)
        return engine.map(Stage("count distinct edges", range(count), work, spec.draws, "draws"))

    return replace(sampler, end=find_end(spec.draws, tally_partitions))


def sampler_for_tables(spec: Spec, tables: Iterable[TableSpec], engine: Engine) -> Sampler:
    """Like `sampler_for`, but with no counting passes if the tables do not depend on the edges."""
    if spec.drop_isolated or any(table.role is not Role.VERTICES for table in tables):
        return sampler_for(spec, engine)
    return base_sampler(spec)


def write_edges(sampler: Sampler, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the edges table."""
    writer.write(task, edge_partition(sampler, task, writer.count))


def shuffle_edges(
    sampler: Sampler,
    count: int,
    serializer: ShuffleSerializer,
    writer: TableWriter | None,
    task: int,
) -> Batches:
    """A map task: the shuffle rows for a partition of the edges, which it writes on the way."""
    batches = edge_partition(sampler, task, count)
    return serializer.pack_edges(writer.writing(task, batches) if writer else batches)
