"""The description of an export format, and the checks that several formats share.

A refusal's text follows `--to FORMAT`. It rests on the graph flags, so that it needs no pass over
the edges and does not depend on the seed.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from kron_spark.core.errors import BadInput
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.timeline import born_share
from kron_spark.exports.writer import ExportSource, Writer

Properties = tuple[Property, ...]


@dataclass(frozen=True)
class Format:
    """An export format: how it is written, what it refuses, and which properties it holds."""

    write: Callable[[Writer], None]
    check: Callable[[ExportSource], None] = lambda source: None
    holds: Callable[[Spec], Properties] = lambda spec: ()
    # The suffixes of files that readers look for beside a lone file, and whether each is written.
    companions: Callable[[Spec], Mapping[str, bool]] = lambda spec: {}
    # What the format or its usual reader would not hold exactly. Each follows `--to FORMAT`.
    warnings: Callable[[ExportSource], Iterable[str]] = lambda source: ()
    # The least bytes of an edge, given the length of its two ids as a line of text.
    edge_bytes: Callable[[float], float] = lambda line: line
    # The least bytes of the vertices, where the format works them out from the spec.
    vertex_bytes: Callable[[Spec], float] = lambda spec: 0
    by_suffix: Mapping[str, "Format"] = field(default_factory=dict)  # for readers that go by it
    folder: bool = False
    in_parts: bool = False  # No file of it grows with the graph.
    optional_header: bool = False
    escapes_formulas: bool = False
    reads_vertices: bool = False
    lists_vertices: bool = False  # It works them out from the spec and the edges.
    has_types: bool = False  # It holds a whole typed graph; any other, one edge type.
    # A vertex's place is its id, so that ids count from 0 whatever `--first-id` says.
    is_positional: bool = False
    joins_types: bool = False  # It can hold edges from one type to another.


def every_property(spec: Spec) -> Properties:
    return (*spec.vertex_columns, *spec.edge_columns)


def listed_vertices(spec: Spec) -> float:
    """A lower bound on a graph's vertices that needs no look at its edges."""
    if spec.drop_isolated:
        return 0
    if spec.is_partial:
        return spec.vertex_count * born_share(spec) * (1 - spec.vertex_deletes)
    return spec.vertex_count


def added_vertices(source: ExportSource) -> Iterator[str]:
    """A warning if a format whose vertices are places has some that the dataset lacks."""
    if source.spec.has_gaps and not source.spec.is_bipartite:
        yield (
            f"has all {source.spec.vertex_count:,} ids as vertices, also those that the dataset "
            "leaves out, so PageRank and the like will differ from the dataset's answers; "
            "to check such results, run answers on the graph's metis or mtx export"
        )


def weight(spec: Spec) -> Properties:
    """The numeric edge property named `weight`, if there is one and it has no nulls."""
    numeric = (prop for prop in spec.edge_columns if prop.type.is_numeric and not prop.nulls)
    return tuple(prop for prop in numeric if prop.name == "weight")


def inexact_weights(spec: Spec, bits: int, holder: str) -> Iterator[str]:
    """A warning if the weights are whole numbers of more bits than a float's mantissa."""
    for prop in weight(spec):
        if prop.type.id is TypeId.LONG and max(map(abs, prop.bounds)) > 2**bits:
            yield f"has weights beyond 2^{bits}, which {holder} will round"


def rounded_times(unit: str, source: ExportSource) -> Iterator[str]:
    if names := [p.name for p in every_property(source.spec) if p.type.id is TypeId.TIMESTAMP]:
        yield f"rounds these times down to {unit}: {', '.join(names)}"


def require_undirected(spec: Spec) -> None:
    if not spec.undirected:
        raise BadInput("cannot hold a directed graph; generate it with --undirected")


def require_no_repeats(spec: Spec) -> None:
    if spec.duplicates == "keep" and spec.traits.has_draws:
        raise BadInput("cannot hold repeated edges; generate with --duplicates drop or redraw")


def require_simple(spec: Spec) -> None:
    require_no_repeats(spec)
    may_loop = spec.traits.is_random or all(factor.loops for factor in spec.exact_factors)
    if spec.self_loops == "keep" and may_loop and not spec.is_bipartite:
        raise BadInput("cannot hold self-loops; generate the graph with --self-loops drop")


def require_an_edge(source: ExportSource) -> None:
    if source.edges.rows == 0:
        raise BadInput("cannot hold a graph without edges; generate one with more draws")


def refuse_names(properties: Properties, pattern: str, rule: str) -> None:
    for prop in properties:
        if re.search(pattern, prop.name):
            raise BadInput(
                f"cannot hold the property name '{prop.name}': {rule}; generate with another name"
            )
