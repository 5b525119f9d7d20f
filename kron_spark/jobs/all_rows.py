"""A pass over all the rows that a type ever has, which gives their identities."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kron_spark.arrow.rows import Identity
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.time.timeline import born_count
from kron_spark.engines.base import Engine
from kron_spark.jobs.edge_shuffle import connected_ids
from kron_spark.jobs.partitioning import SampledEnd, edge_task_count, vertex_task_count
from kron_spark.jobs.table_groups import sampler_for
from kron_spark.jobs.tasks import Tasks, in_turn
from kron_spark.jobs.vertices import id_arrays, part_of

SAMPLED_CHANGES = 2**19


class RowScan(NamedTuple):
    """The tasks that list a type's rows. With `drop_isolated`, a vertex comes more than once."""

    tasks: Tasks[Identity]
    rows: int  # that the tasks list, at most
    sample: Identity  # of rows that are spread as the listed ones are


def scan_rows(
    graph: Graph, row_type: VertexType | EdgeType, engine: Engine, until: int | None = None
) -> RowScan:
    """The scan of a type's rows. It may leave out those that are created after `until`."""
    changes_per_row = 1 + (graph.history.updates if graph.history else 0)
    sample_size = int(SAMPLED_CHANGES / changes_per_row)
    if isinstance(row_type, EdgeType):
        return _scan_edges(sampler_for(row_type, engine), sample_size)
    if not row_type.drop_isolated:
        return _scan_ids(row_type, sample_size, until)
    ends = graph.ends_at(row_type)
    return _scan_ends(
        [SampledEnd(sampler_for(end.edge_type, engine), end.side) for end in ends], sample_size
    )


def _scan_edges(sampler: Sampler, sample_size: int) -> RowScan:
    count = edge_task_count(sampler)
    cells = sampler.sample(min(sample_size, sampler.draws))
    sample = [*cells, np.arange(len(cells.src))]
    return RowScan(Tasks(range(count), partial(_edges, sampler, count)), sampler.draws, sample)


def _scan_ids(vertex_type: VertexType, sample_size: int, until: int | None) -> RowScan:
    count = vertex_task_count(vertex_type)
    born = vertex_type.count if until is None else born_count(vertex_type, until)
    step = (vertex_type.count + sample_size - 1) // sample_size
    sample = [np.arange(0, vertex_type.count, step)]
    return RowScan(Tasks(range(count), partial(_vertices, born, count)), vertex_type.count, sample)


def _scan_ends(ends: list[SampledEnd], sample_size: int) -> RowScan:
    rows = sum(end.sampler.draws for end in ends)
    stages, samples = [], [np.empty(0, np.int64)]
    for end in ends:
        count = edge_task_count(end.sampler)
        stages.append(Tasks(range(count), partial(_ends, end, count)))
        share = min(sample_size, rows) * end.sampler.draws // max(1, rows)
        samples.append(end.sampler.sample(share)[end.side])
    return RowScan(in_turn(stages), rows, [np.concatenate(samples)])


def _edges(sampler: Sampler, count: int, task: int) -> Iterator[Identity]:
    for piece in sampler.partition(task, count):
        yield [*piece.cells, copy_numbers(*piece.cells, piece.first_copy)]


def _vertices(vertices: int, count: int, task: int) -> Iterator[Identity]:
    return ([ids] for ids in id_arrays(part_of(range(vertices), task, count)))


def _ends(end: SampledEnd, count: int, task: int) -> Iterator[Identity]:
    return ([ids] for ids in connected_ids(end, count, task))
