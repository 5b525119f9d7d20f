"""The edges job: draws a partition's blocks and writes their rows. No task needs another's data."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import TableSpec, edge_table
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.models.reciprocity import Reciprocal
from kron_spark.core.models.redraw import Tally, Window, find_end
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.models.samplers import base_sampler, redraw_sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import relabel
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.core.time.lifetimes import State, edge_lifetimes, snapshot
from kron_spark.core.time.timeline import snapshot_time
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.csr import tally
from kron_spark.shuffle.entries import Entries, Side, reverse_entries
from kron_spark.storage.table_writer import TableWriter

T = TypeVar("T")


def edge_batches(spec: Spec, pieces: Iterable[Edges]) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table for a sampler's edges."""
    table = edge_table(spec)
    for cells, first_copy in pieces:
        identity = [*cells, copy_numbers(*cells, first_copy)] if table.columns else [*cells]
        for part in slices(len(cells.src), table.columns):
            some: Sequence[Ints] = [column[part] for column in identity]
            state = None
            if spec.time:
                some, state = snapshot(some, edge_lifetimes(spec, *some), snapshot_time(spec))
            if len(some[0]):
                yield pa.record_batch(edge_columns(spec, table, some, state), schema=table.schema)


def edge_columns(
    spec: Spec, table: TableSpec, identity: Sequence[Ints], state: State | None
) -> list[pa.Array]:
    """The columns of some edges.

    Properties are keyed by the ids before scrambling, so that scrambling changes only the ids.
    """
    ends = map(arrays.to_arrow, relabel(spec, Cells(*identity[:2])))
    return [*ends, *property_columns(table, identity, state)]


def edge_partition(sampler: Sampler, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` partitions of the edges table."""
    return edge_batches(sampler.spec, sampler.partition(index, count))


def sampler_for(spec: Spec, engine: Engine) -> Sampler:
    """The sampler that gives a spec's edges. With `redraw`, this runs the counting passes."""
    if spec.duplicates != "redraw" or spec.out_degree is not None:
        return base_sampler(spec)
    sampler = redraw_sampler(spec)
    count = Partitioning(sampler).edge_tasks

    def tally_partitions(window: Window) -> Iterable[Tally]:
        work = partial(sampler.tally, window, count=count)
        return engine.map(Stage("count distinct edges", range(count), work, spec.draws, "draws"))

    end, left_out = find_end(spec.draws, tally_partitions)
    sampler = replace(sampler, end=end)
    return sampler if spec.reciprocity is None else Reciprocal(spec, sampler, left_out)


def partitionings(
    spec: Spec, tables: Iterable[TableSpec], engine: Engine | None = None, **options: Any
) -> list[tuple[Partitioning, list[TableSpec]]]:
    """The tables type by type, each type's with its partitioning, which takes the `options`.

    With an engine, the counting passes of `redraw` run for the edges that the tables depend on.
    """
    types, by_type = spec.tables, defaultdict(list)
    for table in tables:
        by_type[types[table.name]].append(table)
    sampler_of = cache(partial(sampler_for, engine=engine) if engine else base_sampler)
    found = []
    for own, some in by_type.items():
        lists_vertices = spec.drop_isolated and any(t.role is not Role.EDGES for t in some)
        ends = spec.ends_at(own.source.name) if lists_vertices else []
        others = tuple((sampler_of(edges), side) for edges, side in ends if edges is not own)
        has_edges = spec.drop_isolated or any(t.role is not Role.VERTICES for t in some)
        flags: dict[str, Any] = options | {
            "in_neighbors": options.get("in_neighbors", False) and own.has_in_neighbors
        }
        sampler = sampler_of(own) if has_edges else base_sampler(own)
        found.append((Partitioning(sampler, others=others, **flags), some))
    return found


def write_edges(sampler: Sampler, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the edges table."""
    writer.write(task, edge_partition(sampler, task, writer.count))


def shuffle_edges(
    sampler: Sampler, count: int, writer: TableWriter | None, task: int
) -> Iterator[Entries]:
    """A map task: a partition's edges at their destinations, as unscrambled ids alone.

    With a writer, it also writes that partition's file of the edges table.
    """
    spec = sampler.spec
    creating = writer.creating(task) if writer and task not in writer.done else nullcontext()
    with creating as write:
        for piece in sampler.partition(task, count):
            if write:
                for batch in edge_batches(spec, [piece]):
                    write(batch)
            if spec.reciprocity is not None and piece.cells.src[0] > piece.cells.dst[0]:
                yield Entries(Side.OUT, *piece.cells)  # These were born away from their sources.
            if not spec.is_bipartite:
                yield reverse_entries(Entries(Side.OUT, *piece.cells), spec.undirected)


def map_side(
    partitioning: Partitioning, writer: TableWriter | None = None
) -> tuple[range, Callable[[int], Iterable[Entries]]]:
    """The tasks and the work of a shuffle's map side: its own edges, and then other types' ends."""
    count, others = partitioning.edge_tasks, partitioning.others
    works = [partial(shuffle_edges, partitioning.sampler, count, writer)]
    spec = partitioning.sampler.spec
    if spec.reciprocity is not None and not (partitioning.in_neighbors or spec.drop_isolated):
        works = [partial(_outgoing, works[0])]
    counts = [count, *(Partitioning(sampler).edge_tasks for sampler, _ in others)]
    works += (partial(_shuffle_ends, *ends, n) for ends, n in zip(others, counts[1:], strict=True))
    return in_turn(works, counts)


def in_turn(
    works: Sequence[Callable[[int], Iterable[T]]], counts: Sequence[int]
) -> tuple[range, Callable[[int], Iterable[T]]]:
    """The tasks and the work of one stage that runs so many tasks of each work."""
    starts = list(accumulate(counts, initial=0))
    return range(starts[-1]), partial(_in_turn, works, starts)


def connected_ids(sampler: Sampler, side: int, count: int, task: int) -> Iterator[Ints]:
    """The vertices at one end of a partition's edges, which are thus not isolated.

    One may come more than once. With time, they are those that ever get one of these edges.
    """
    for cells, first_copy in sampler.partition(task, count):
        ids = cells[side].copy()
        if sampler.spec.vertex_deletes:
            ids = ids[
                edge_lifetimes(sampler.spec, *cells, copy_numbers(*cells, first_copy)).exist()
            ]
        yield tally(ids)[0]


def _in_turn(
    works: Sequence[Callable[[int], Iterable[T]]], starts: Sequence[int], task: int
) -> Iterable[T]:
    index = bisect_right(starts, task) - 1
    return works[index](task - starts[index])


def _outgoing(work: Callable[[int], Iterable[Entries]], task: int) -> Iterator[Entries]:
    return (entries for entries in work(task) if entries.side is Side.OUT)


def _shuffle_ends(sampler: Sampler, side: int, count: int, task: int) -> Iterator[Entries]:
    for ids in connected_ids(sampler, side, count, task):
        yield Entries(Side.VERTEX, ids, np.zeros_like(ids))
