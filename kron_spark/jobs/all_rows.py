"""All the rows that a table ever has, by their identities: listing them, and their columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import relabel, relabel_ids
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.core.time.lifetimes import (
    Lifetimes,
    State,
    copies_created_at,
    edge_lifetimes,
    vertex_lifetimes,
)
from kron_spark.core.time.timeline import born_count
from kron_spark.engines.base import Engine
from kron_spark.jobs.edges import connected_ids, edge_columns, in_turn, sampler_for
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.vertices import id_arrays, part_of, vertex_columns

SAMPLED_CHANGES = 2**19

Identity = Sequence[Ints]


@dataclass(frozen=True)
class Rows:
    """A table of vertices or of edges, and the spec of its type."""

    spec: Spec
    table: TableSpec

    @property
    def are_edges(self) -> bool:
        return self.table.role is Role.EDGES

    def lifetimes(self, identity: Identity) -> Lifetimes:
        if self.are_edges:
            return edge_lifetimes(self.spec, *identity)
        return vertex_lifetimes(self.spec, identity[0])

    def columns(self, identity: Identity, state: State) -> list[pa.Array]:
        if self.are_edges:
            return edge_columns(self.spec, self.table, identity, state)
        return vertex_columns(self.spec, self.table, relabel_ids(self.spec, identity[0]), state)

    def identity(self, columns: Sequence[pa.Array]) -> Identity:
        """The identity of the rows that have these columns."""
        if not self.are_edges:
            return [relabel_ids(self.spec, to_numpy(columns[0]), backwards=True)]
        src, dst, created = map(to_numpy, columns[:3])
        ends = relabel(self.spec, Cells(src, dst), backwards=True)
        return [*ends, copies_created_at(self.spec, *ends, created)]


class Listing(NamedTuple):
    """The tasks that list a table's rows. With `drop_isolated`, a vertex comes more than once."""

    tasks: range
    identities: Callable[[int], Iterable[Identity]]
    rows: int  # that they list, at most
    sample: Identity  # spread as those are


def listing_of(whole: Spec, rows: Rows, engine: Engine, until: int | None = None) -> Listing:
    """The listing of a table's rows. It may leave out those that are created after `until`."""
    spec, size = rows.spec, int(SAMPLED_CHANGES / (1 + whole.updates))
    if rows.are_edges:
        sampler = sampler_for(spec, engine)
        tasks, cells = Partitioning(sampler).edge_tasks, sampler.sample(min(size, sampler.draws))
        sample = [*cells, np.arange(len(cells.src))]
        return Listing(range(tasks), partial(_edges, sampler, tasks), sampler.draws, sample)
    if not spec.drop_isolated:
        tasks, count = Partitioning(base_sampler(spec)).vertex_tasks, spec.vertex_count
        ids = np.arange(0, count, -(-count // size))
        born = count if until is None else born_count(spec, spec.source, until)
        return Listing(range(tasks), partial(_vertices, born, tasks), count, [ids])
    ends = [(sampler_for(edges, engine), side) for edges, side in whole.ends_at(spec.type_name)]
    counts = [Partitioning(sampler).edge_tasks for sampler, _ in ends]
    works = [partial(_ends, *end, count) for end, count in zip(ends, counts, strict=True)]
    count = sum(sampler.draws for sampler, _ in ends)
    shares = (s.sample(min(size, count) * s.draws // max(1, count))[side] for s, side in ends)
    ids = np.concatenate([np.empty(0, np.int64), *shares])
    return Listing(*in_turn([*works] or [_nothing], counts or [1]), count, [ids])


def _edges(sampler: Sampler, count: int, task: int) -> Iterator[Identity]:
    for cells, first_copy in sampler.partition(task, count):
        yield [*cells, copy_numbers(*cells, first_copy)]


def _vertices(vertices: int, count: int, task: int) -> Iterator[Identity]:
    return ([ids] for ids in id_arrays(part_of(range(vertices), task, count)))


def _ends(sampler: Sampler, side: int, count: int, task: int) -> Iterator[Identity]:
    return ([ids] for ids in connected_ids(sampler, side, count, task))


def _nothing(task: int) -> Iterator[Identity]:
    return iter(())
