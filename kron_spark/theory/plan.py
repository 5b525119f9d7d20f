"""The plan: a graph's predicted figures, summed from those of its types."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.time.schedule import Schedule
from kron_spark.core.units import format_bytes
from kron_spark.theory.changes import expected_changes
from kron_spark.theory.products import triangles
from kron_spark.theory.type_plans import EdgeTypePlan, TypePlans, VertexTypePlan, plan_types
from kron_spark.theory.warnings import SNAPSHOT_CAVEAT


@dataclass(frozen=True)
class Plan:
    """The predicted sizes and degrees of a graph.

    They are exact for an exact graph. For a random one they are expected values, rounded.
    """

    ids: int  # the size of the id space
    vertices: int  # rows of the vertices table
    edges: int  # rows of the edges table
    draws: int
    isolated_vertices: int  # in the vertices table
    self_loops: int  # in the edges table
    repeated_edges: int  # draws that repeat an earlier one, whether they are kept or not
    degree_histogram: list[tuple[int, float]] = field(repr=False)
    largest_degree: int
    bytes: int
    table_bytes: dict[str, int]
    largest_record_bytes: int
    nonzeros: int | None  # exact graphs only
    triangles: int | None  # exact graphs only
    densification_exponent: float | None  # as the scale grows, edges go as vertices to this power
    standard_errors: dict[str, float]  # of the figures that could only be estimated
    warnings: list[str]
    # These describe a run on Spark, and are filled in by `jobs.sizing`.
    shuffle_bytes: int = 0
    shuffle_records: int = 0
    shuffle_blocks: int = 0  # map tasks times reduce partitions
    worker_memory_bytes: int = 0
    spark_settings: dict[str, str] = field(default_factory=dict)
    types: dict[str, dict[str, Any]] | None = None  # each type's own figures, if there are types
    changes: dict[str, Any] | None = None  # after `as_of`, if that is before the end

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        lines = ["<table>"]
        for name, value in vars(self).items():
            if isinstance(value, int | float):
                shown = format_bytes(value) if name.endswith("bytes") else f"{round(value, 3):,}"
                lines.append(f"<tr><th>{name.replace('_', ' ')}</th><td>{shown}</td></tr>")
        lines.append("</table>")
        lines += [f"<p>{escape(warning)}</p>" for warning in self.warnings]
        return "\n".join(lines)


def plan(edge_type: EdgeType) -> Plan:
    """The plan of an edge type within one vertex type, as if the two were an untyped graph."""
    assert not edge_type.is_bipartite, "an untyped graph has one vertex type"
    vertex_type = replace(edge_type.source, name="")
    edge_type = replace(edge_type, name="", source=vertex_type, target=vertex_type)
    graph = Graph({"": vertex_type}, {"": edge_type}, edge_type.history, vertex_type.drop_isolated)
    return summed_plan(graph, plan_types(graph, graph.tables))


def summed_plan(graph: Graph, plans: TypePlans, schedule: Schedule | None = None) -> Plan:
    """A graph's plan, from those of its types. With a schedule, the plan has the changes too."""
    vertex_plans = list(plans.vertex_types.values())
    edge_plans = list(plans.edge_types.values())
    named: dict[str, VertexTypePlan | EdgeTypePlan] = {**plans.vertex_types, **plans.edge_types}
    every_plan: list[VertexTypePlan | EdgeTypePlan] = [*vertex_plans, *edge_plans]
    sizes = {table: size for each in every_plan for table, size in each.table_bytes.items()}
    plain = None if graph.is_typed else plans.edge_types[""]
    exact = plain if plain and not plain.edge_type.model.is_random else None
    return Plan(
        ids=graph.vertex_count,
        vertices=sum(each.vertices for each in vertex_plans),
        edges=sum(each.edges for each in edge_plans),
        draws=sum(each.draws for each in edge_plans),
        isolated_vertices=sum(each.isolated_vertices for each in vertex_plans),
        self_loops=sum(each.self_loops for each in edge_plans),
        repeated_edges=sum(each.repeated_edges for each in edge_plans),
        degree_histogram=plain.degree_histogram if plain else _summed_histogram(edge_plans),
        largest_degree=max((each.largest_degree for each in edge_plans), default=0),
        bytes=sum(sizes.values()),
        table_bytes={table: sizes[table] for table in graph.tables if table in sizes},
        largest_record_bytes=max(each.largest_record_bytes for each in every_plan),
        nonzeros=_nonzeros(exact) if exact else None,
        triangles=triangles(exact.edge_type) if exact else None,
        densification_exponent=_densification_exponent(plain.edge_type) if plain else None,
        standard_errors=_standard_errors(graph, plans),
        warnings=_warnings(graph, plans),
        types={name: each.to_json() for name, each in named.items()} if graph.is_typed else None,
        changes=expected_changes(graph, schedule) if schedule else None,
    )


def _summed_histogram(edge_plans: list[EdgeTypePlan]) -> list[tuple[int, float]]:
    counts: Counter[int] = Counter()
    for edge_plan in edge_plans:
        counts.update(dict(edge_plan.degree_histogram))
    return sorted(counts.items())


def _nonzeros(exact: EdgeTypePlan) -> int:
    """The entries of an exact product's adjacency matrix that are not 0."""
    return sum(degree * round(count) for degree, count in exact.prediction.histogram)


def _densification_exponent(edge_type: EdgeType) -> float | None:
    if not edge_type.model.is_random:
        return None
    if not edge_type.draws_follow_initiator:
        return 1.0
    return math.log(edge_type.initiator_sum, len(edge_type.initiator))


def _standard_errors(graph: Graph, plans: TypePlans) -> dict[str, float]:
    """The errors of the sums. A typed graph's other errors stand with its types."""
    if graph.is_partial:
        errors = [each.standard_errors["edges"] for each in plans.edge_types.values()]
        return {"edges": math.hypot(*errors)}
    return {} if graph.is_typed else plans.edge_types[""].standard_errors


def _warnings(graph: Graph, plans: TypePlans) -> list[str]:
    """Every type's warnings, each after the type's name if it has one."""
    by_name = [(name, each.warnings) for name, each in plans.vertex_types.items()]
    by_name += [(name, each.warnings) for name, each in plans.edge_types.items()]
    warnings = []
    for name, own_warnings in by_name:
        warnings += [f"{name}: {warning}" if name else warning for warning in own_warnings]
    if graph.is_partial:
        warnings.append(SNAPSHOT_CAVEAT)
    return warnings
