"""The refusals and warnings that several formats share.

Each text follows `--to FORMAT`. A check rests on the graph flags, so that it needs no pass over
the edges and does not depend on the seed.
"""

import re
from collections.abc import Iterable, Iterator

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.format import weight_columns
from kron_spark.exports.source import Columns, ExportedEdges, ExportSource

# A float holds every whole number up to 2 to this power.
FLOAT32_PRECISION = 24
FLOAT64_PRECISION = 53


def require_undirected(edge_type: EdgeType) -> None:
    if not edge_type.undirected:
        raise BadInput("cannot hold a directed graph; generate it with --undirected")


def require_no_repeats(edge_type: EdgeType) -> None:
    if edge_type.duplicates == "keep" and edge_type.model.has_draws:
        raise BadInput("cannot hold repeated edges; generate with --duplicates drop or redraw")


def require_simple(edge_type: EdgeType) -> None:
    """Raises `BadInput` if the edges may have repeats or self-loops."""
    require_no_repeats(edge_type)
    may_loop = edge_type.model.is_random or all(factor.loops for factor in edge_type.factors)
    if edge_type.self_loops == "keep" and may_loop and not edge_type.is_bipartite:
        raise BadInput("cannot hold self-loops; generate the graph with --self-loops drop")


def require_an_edge(edges: ExportedEdges) -> None:
    if edges.count == 0:
        raise BadInput("cannot hold a graph without edges; generate one with more draws")


def refuse_names(columns: Iterable[Column], pattern: str, rule: str) -> None:
    """Raises `BadInput`, with the rule as its reason, if a column's name matches the pattern."""
    for column in columns:
        if re.search(pattern, column.name):
            raise BadInput(
                f"cannot hold the property name '{column.name}': {rule}; generate with another name"
            )


def added_vertices(source: ExportSource) -> Iterator[str]:
    """A warning if a positional format has vertices that the dataset lacks."""
    edge_type = source.edges.type
    if edge_type.source.has_gaps and not edge_type.is_bipartite:
        yield (
            f"has all {edge_type.source.count:,} ids as vertices, also those that the dataset "
            "leaves out, so PageRank and the like will differ from the dataset's answers; "
            "to check such results, run answers on the graph's metis or mtx export"
        )


def inexact_weights(edge_type: EdgeType, precision: int, holder: str) -> Iterator[str]:
    """A warning if the weights are whole numbers of more bits than a float's precision."""
    for weight in weight_columns(edge_type):
        if weight.type.id is TypeId.LONG and max(map(abs, weight.bounds)) > 2**precision:
            yield f"has weights beyond 2^{precision}, which {holder} will round"


def rounded_times(unit: str, source: ExportSource) -> Iterator[str]:
    """A warning for each named vertex type with times, and for each edge type with its sources."""
    groups: list[Columns] = []
    for name, vertices in source.vertex_types.items():
        if name:
            groups.append(vertices.type.value_columns)
    for edges in source.edge_types.values():
        groups.append((*edges.type.source.value_columns, *edges.type.value_columns))
    for columns in groups:
        names = [column.name for column in columns if column.type.id is TypeId.TIMESTAMP]
        if names:
            yield f"rounds these times down to {unit}: {', '.join(dict.fromkeys(names))}"
