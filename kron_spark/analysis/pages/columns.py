"""The columns of the report's table of figures: what was measured, and what was predicted."""

import math
from dataclasses import dataclass
from typing import Any

from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.plan import Plan
from kron_spark.theory.predictors import predict

ROWS = (
    "vertices",
    "isolated vertices",
    "edges",
    "self-loops",
    "repeated edges",
    "largest degree",
    "largest out-degree",
    "largest in-degree",
    "simple edges",
    "reciprocity",
    "triangles",
    "mean clustering",
    "largest k-core",
    "components",
    "largest component",
)
ROUNDING_NOISE = 1e-3  # A standard deviation below this is that of a count that is certain.


@dataclass(frozen=True)
class Number:
    """A figure, and how sure it is."""

    value: float  # an int, if it is a count
    is_exact: bool = True
    deviation: float = 0.0  # the standard deviation; 0 if the figure is exact, or none is known

    def __str__(self) -> str:
        is_count = isinstance(self.value, int)
        text = f"{self.value:,}" if is_count else f"{self.value:.4f}"
        if self.is_exact:
            return text
        if not self.deviation:
            return f"≈ {text}"
        deviation = f"{math.ceil(self.deviation):,}" if is_count else f"{self.deviation:.4f}"
        return f"≈ {text} ± {deviation}"


def measured_column(graph: GraphStats) -> dict[str, Number]:
    """The figures that were measured, by their rows' names."""
    figures: dict[str, Any] = graph.figures | graph.simple_figures()
    column = {
        "vertices": Number(figures["vertices"]),
        "isolated vertices": Number(figures["isolated_vertices"]),
        "edges": Number(figures["edges"]),
        "self-loops": Number(figures["self_loops"]),
        "repeated edges": Number(figures["repeated_edges"]),
        _largest_degree_row(graph.source.undirected): Number(figures["largest_degree"]),
        "simple edges": Number(figures["simple_edges"]),
    }
    if not graph.source.undirected:
        in_degrees = [degree for degree, _ in figures["in_degree_histogram"]]
        column["largest in-degree"] = Number(max(in_degrees, default=0))
        column["reciprocity"] = Number(figures["reciprocity"])
    errors = graph.clustering.get("standard_errors", {})
    for row, key in {"triangles": "triangles", "mean clustering": "mean_clustering"}.items():
        if key in errors:
            column[row] = Number(graph.clustering[key], is_exact=False, deviation=errors[key])
        else:
            column[row] = Number(graph.clustering[key])
    if structure := graph.structure:
        sizes = structure.component_sizes()
        column["largest k-core"] = Number(structure.max_core)
        column["components"] = Number(len(sizes) + figures["isolated_vertices"])
        size_without_edges = 1 if figures["vertices"] else 0
        column["largest component"] = Number(max(sizes, default=size_without_edges))
    return column


def predicted_column(edge_type: EdgeType, plan: Plan) -> dict[str, Number]:
    """The figures that the plan gives for the stored tables, by their rows' names."""
    prediction = predict(edge_type)

    def expected(value: int, name: str) -> Number:
        """A figure that varies with the seed, and may itself be estimated from a sample."""
        from_seed = prediction.deviations.get(name, 0)
        from_sample = prediction.errors.get(name, 0)
        deviation = math.hypot(from_seed, from_sample)
        if deviation < ROUNDING_NOISE:
            return Number(value)
        return Number(value, is_exact=False, deviation=deviation)

    column = {"edges": expected(plan.edges, "edges")}
    if edge_type.source.drop_isolated:
        column["vertices"] = expected(plan.vertices, "isolated")
        column["isolated vertices"] = Number(0)
    else:
        column["vertices"] = Number(plan.vertices)
        column["isolated vertices"] = expected(plan.isolated_vertices, "isolated")
    if edge_type.self_loops == "keep":
        column["self-loops"] = expected(plan.self_loops, "self_loops")
    else:
        column["self-loops"] = Number(0)
    if edge_type.duplicates == "keep":
        column["repeated edges"] = expected(plan.repeated_edges, "repeats")
    else:
        column["repeated edges"] = Number(0)
    # With `out_degree` and a certain number of edges, every source keeps all its draws.
    has_set_degrees = edge_type.model.draws_by_source and column["edges"].is_exact
    is_certain = has_set_degrees or not edge_type.model.is_random
    column[_largest_degree_row(edge_type.undirected)] = Number(plan.largest_degree, is_certain)
    if plan.triangles is not None:
        column["triangles"] = Number(plan.triangles)
    return column


def _largest_degree_row(undirected: bool) -> str:
    return "largest degree" if undirected else "largest out-degree"
