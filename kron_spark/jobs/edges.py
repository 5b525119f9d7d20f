"""The edges job: draws a partition's blocks and writes their rows. No task needs another's data."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.columns import batch_rows, property_columns, slices
from kron_spark.arrow.schemas import TableSpec, edge_table
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.models import base_sampler, redraw_sampler
from kron_spark.core.models.redraw import Tally, Window, find_end
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import relabel, relabel_ids, smaller_first
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.csr import sorted_copies, tally
from kron_spark.shuffle.entries import Entries, Side, reverse_entries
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
            ends = map(arrays.to_arrow, relabel(spec, Cells(*some[:2])))
            properties = property_columns(table, some)
            yield pa.record_batch([*ends, *properties], schema=table.schema)


def edge_partition(sampler: Sampler, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` partitions of the edges table."""
    return edge_batches(sampler.spec, sampler.partition(index, count))


def list_properties(spec: Spec, row_ids: Ints, offsets: Ints, ids: Ints) -> list[pa.Array]:
    """The properties of the edges in some neighbour lists, worked out from their ends.

    The lists' vertices have their unscrambled ids, and the neighbours their stored ones. Copies of
    an edge come in the order of their properties.
    """
    table = edge_table(spec)

    def pieces() -> Iterator[list[pa.Array]]:
        start = 0
        while start == 0 or start < len(ids):
            stop = _past_copies(offsets, ids, start + batch_rows(table.properties))
            src = np.repeat(row_ids, np.diff(offsets.clip(start, stop)))
            dst = relabel_ids(spec, ids[start:stop], True, spec.target)
            copies = copy_numbers(src, dst, 0)
            if spec.undirected:
                smaller_first(src, dst := dst if spec.scramble else dst.copy())
            yield sorted_copies(copies, property_columns(table, [src, dst, copies]))
            start = max(1, stop)

    return arrays.concatenated(pieces(), len(ids), [*table.schema][2:]) if table.properties else []


def sampler_for(spec: Spec, engine: Engine) -> Sampler:
    """The sampler that gives a spec's edges. With `redraw`, this runs the counting passes."""
    if spec.duplicates != "redraw" or spec.out_degree is not None:
        return base_sampler(spec)
    sampler = redraw_sampler(spec)
    count = Partitioning(sampler).edge_tasks

    def tally_partitions(window: Window) -> Iterable[Tally]:
        work = partial(sampler.tally, window, count=count)
        return engine.map(Stage("count distinct edges", range(count), work, spec.draws, "draws"))

    return replace(sampler, end=find_end(spec.draws, tally_partitions))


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
            if not spec.is_bipartite:
                yield reverse_entries(Entries(Side.OUT, *piece.cells), spec.undirected)


def map_side(
    partitioning: Partitioning, writer: TableWriter | None = None
) -> tuple[range, Callable[[int], Iterable[Entries]]]:
    """The tasks and the work of a shuffle's map side: its own edges, and then other types' ends."""
    count, others = partitioning.edge_tasks, partitioning.others
    works = [partial(shuffle_edges, partitioning.sampler, count, writer)]
    counts = [count, *(Partitioning(sampler).edge_tasks for sampler, _ in others)]
    works += (partial(_shuffle_ends, *ends, n) for ends, n in zip(others, counts[1:], strict=True))
    starts = list(accumulate(counts, initial=0))
    return range(starts[-1]), partial(_in_turn, works, starts)


def _in_turn(
    works: Sequence[Callable[[int], Iterable[Entries]]], starts: Sequence[int], task: int
) -> Iterable[Entries]:
    index = bisect_right(starts, task) - 1
    return works[index](task - starts[index])


def _shuffle_ends(sampler: Sampler, side: int, count: int, task: int) -> Iterator[Entries]:
    """A map task: the vertices at one end of a partition's edges, which are thus not isolated."""
    for cells, _ in sampler.partition(task, count):
        ids = tally(cells[side].copy())[0]
        yield Entries(Side.VERTEX, ids, np.zeros_like(ids))


def _past_copies(offsets: Ints, ids: Ints, place: int) -> int:
    """The first place among the lists' neighbours, from this one on, that splits no copies."""
    if place >= len(ids):
        return len(ids)
    end_of_list = offsets[np.searchsorted(offsets, place)]
    return place + int(np.searchsorted(ids[place:end_of_list], ids[place - 1], "right"))
