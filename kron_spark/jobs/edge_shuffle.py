"""The map side of the join's shuffle: sends each edge to the ends that did not draw it."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

import numpy as np

from kron_spark.arrow.rows import EdgeRows
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.jobs.edges import edge_batches
from kron_spark.jobs.partitioning import Partitioning, SampledEnd, edge_task_count
from kron_spark.jobs.tasks import Tasks, in_turn
from kron_spark.shuffle.csr import tally
from kron_spark.shuffle.entries import Entries, Side, reverse_entries
from kron_spark.storage.table_writer import TableWriter


def map_side(partitioning: Partitioning, writer: TableWriter | None = None) -> Tasks[Entries]:
    """The map tasks: first those of the join's own edges, and then of other types' ends.

    With a writer, the first also write the edges table.
    """
    stages: list[Tasks[Entries]] = []
    if partitioning.sampler is not None:
        count = partitioning.edge_tasks
        work = partial(
            shuffle_edges, partitioning.sampler, count, partitioning.needs_reverse_entries, writer
        )
        stages.append(Tasks(range(count), work))
    for end in partitioning.other_ends:
        count = edge_task_count(end.sampler)
        stages.append(Tasks(range(count), partial(_shuffle_ends, end, count)))
    return in_turn(stages)


def shuffle_edges(
    sampler: Sampler, count: int, with_reverse: bool, writer: TableWriter | None, task: int
) -> Iterator[Entries]:
    """A map task: the entries that a partition's edges give to other ranges, as unscrambled ids.

    With a writer, it also writes that partition's file of the edges table.
    """
    edge_type = sampler.edge_type
    creating = writer.creating(task) if writer and task not in writer.done else nullcontext()
    with creating as write:
        for piece in sampler.partition(task, count):
            if write:
                for batch in edge_batches(edge_type, [piece]):
                    write(batch)
            at_sources = Entries(Side.OUT, *piece.cells)
            if not piece.born_at_source:
                yield at_sources
            if with_reverse:
                yield reverse_entries(at_sources, edge_type.undirected)


def connected_ids(end: SampledEnd, count: int, task: int) -> Iterator[Ints]:
    """The vertices at one end of a partition's edges, which are thus not isolated.

    A vertex may come more than once. With time, they are those that ever get one of these edges.
    """
    edge_type = end.sampler.edge_type
    for piece in end.sampler.partition(task, count):
        ids = piece.cells[end.side].copy()
        if edge_type.history and edge_type.history.vertex_deletes:
            copies = copy_numbers(*piece.cells, piece.first_copy)
            ids = ids[EdgeRows(edge_type, [*piece.cells, copies]).lifetimes().exist()]
        distinct_ids, _ = tally(ids)
        yield distinct_ids


def _shuffle_ends(end: SampledEnd, count: int, task: int) -> Iterator[Entries]:
    for ids in connected_ids(end, count, task):
        yield Entries(Side.VERTEX, ids, np.zeros_like(ids))
