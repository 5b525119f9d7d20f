"""A run's tables in the groups that are written together, each with its sampler and its cut."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.models.redraw import Redraw, Tally, Window
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.models.samplers import base_sampler, finished_sampler
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import Partitioning, SampledEnd, edge_task_count
from kron_spark.storage.options import FileOptions


class TableGroup(NamedTuple):
    """The tables of one type. An untyped graph's three are one group, and share one shuffle."""

    partitioning: Partitioning
    tables: list[TableSpec]


def sampler_for(edge_type: EdgeType, engine: Engine) -> Sampler:
    """The sampler that gives an edge type's edges. The engine runs any counting passes."""

    def counting_pass(sampler: Redraw, window: Window) -> Iterable[Tally]:
        count = edge_task_count(sampler)
        work = partial(sampler.tally, window, count=count)
        stage = Stage("count distinct edges", range(count), work, edge_type.draws, "draws")
        return engine.map(stage)

    return finished_sampler(edge_type, counting_pass)


def table_groups(
    graph: Graph,
    tables: Iterable[TableSpec],
    engine: Engine | None = None,
    *,
    in_neighbors: bool = False,
    parts: int = 1,
    stored: bool = False,
    files: FileOptions | None = None,
) -> list[TableGroup]:
    """Some of a graph's tables, type by type. The keywords are those of `Partitioning`.

    With an engine, any counting passes run for the edges that the tables depend on. Without one,
    the samplers serve only to cut the work.
    """
    by_type: dict[VertexType | EdgeType, list[TableSpec]] = defaultdict(list)
    for table in tables:
        by_type[graph.tables[table.name] if graph.is_typed else graph.edge_type(None)].append(table)
    sampler_of = cache(partial(sampler_for, engine=engine) if engine else base_sampler)
    groups = []
    for owner, own_tables in by_type.items():
        partitioning = Partitioning(
            owner if isinstance(owner, VertexType) else owner.source,
            _own_sampler(owner, own_tables, sampler_of),
            in_neighbors=in_neighbors and isinstance(owner, EdgeType) and owner.has_in_neighbors,
            parts=parts,
            stored=stored,
            files=files or FileOptions(),
            other_ends=_other_ends(graph, owner, own_tables, sampler_of),
        )
        groups.append(TableGroup(partitioning, own_tables))
    return groups


def _own_sampler(
    owner: VertexType | EdgeType,
    tables: Sequence[TableSpec],
    sampler_of: Callable[[EdgeType], Sampler],
) -> Sampler | None:
    if isinstance(owner, VertexType):
        return None
    if owner.source.drop_isolated or any(table.role is not Role.VERTICES for table in tables):
        return sampler_of(owner)
    return base_sampler(owner)  # These tables have no edges, so they need no counting pass.


def _other_ends(
    graph: Graph,
    owner: VertexType | EdgeType,
    tables: Sequence[TableSpec],
    sampler_of: Callable[[EdgeType], Sampler],
) -> tuple[SampledEnd, ...]:
    """The ends of other edge types that keep a group's vertices from being dropped as isolated."""
    if not graph.drop_isolated or all(table.role is Role.EDGES for table in tables):
        return ()
    ends = graph.ends_at(owner if isinstance(owner, VertexType) else owner.source)
    return tuple(
        SampledEnd(sampler_of(end.edge_type), end.side)
        for end in ends
        if end.edge_type is not owner
    )
