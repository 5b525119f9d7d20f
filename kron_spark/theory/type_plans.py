"""The predicted figures of each vertex type and each edge type, which a plan sums."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.theory import sizes
from kron_spark.theory.isolated import expected_isolated
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.predictors import predict
from kron_spark.theory.snapshot import snapshot_edges
from kron_spark.theory.vertex_sample import snapshot_isolated, snapshot_vertices
from kron_spark.theory.warnings import edge_type_warnings, vertex_type_warnings

# A plan's names for the figures that a `Prediction` names otherwise
PUBLIC_NAMES = {"repeats": "repeated_edges", "isolated": "isolated_vertices"}


@dataclass(frozen=True)
class VertexTypePlan:
    """The predicted figures of one vertex type. Its rows and bytes are those at `as_of`."""

    vertex_type: VertexType
    vertices: int
    isolated_vertices: int  # among those rows
    standard_errors: dict[str, float]
    table_bytes: dict[str, int]  # by the table's name
    largest_record_bytes: int
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "ids": self.vertex_type.count,
            "vertices": self.vertices,
            "isolated_vertices": self.isolated_vertices,
            "standard_errors": self.standard_errors,
        }


@dataclass(frozen=True)
class EdgeTypePlan:
    """The predicted figures of one edge type. Its rows and bytes are those at `as_of`."""

    edge_type: EdgeType
    prediction: Prediction  # of all the edges that there ever are
    edges: int
    draws: int
    self_loops: int
    repeated_edges: int
    largest_degree: int
    degree_histogram: list[tuple[int, float]]
    standard_errors: dict[str, float]
    table_bytes: dict[str, int]  # by the table's name
    largest_record_bytes: int
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "from": self.edge_type.source.name,
            "to": self.edge_type.target.name,
            "edges": self.edges,
            "draws": self.draws,
            "self_loops": self.self_loops,
            "repeated_edges": self.repeated_edges,
            "largest_degree": self.largest_degree,
            "degree_histogram": self.degree_histogram,
            "standard_errors": self.standard_errors,
        }


@dataclass(frozen=True)
class TypePlans:
    """The plans of all of a graph's types, by name."""

    vertex_types: Mapping[str, VertexTypePlan]
    edge_types: Mapping[str, EdgeTypePlan]


def plan_types(graph: Graph, tables: Collection[str], in_neighbors: bool = False) -> TypePlans:
    """The plan of each of a graph's types, for a run that writes these tables."""
    edge_plans = {
        name: _plan_edge_type(graph, edge_type, tables, in_neighbors and edge_type.has_in_neighbors)
        for name, edge_type in graph.edge_types.items()
    }
    # An untyped graph's only prediction has the isolated vertices already.
    prediction = None if graph.is_typed else edge_plans[""].prediction
    vertex_plans = {
        name: _plan_vertex_type(graph, vertex_type, tables, prediction)
        for name, vertex_type in graph.vertex_types.items()
    }
    return TypePlans(vertex_plans, edge_plans)


def _plan_vertex_type(
    graph: Graph, vertex_type: VertexType, tables: Collection[str], prediction: Prediction | None
) -> VertexTypePlan:
    """The plan of a vertex type. `prediction` is that of an untyped graph's edges, or else None."""
    count = vertex_type.count
    if prediction is None:
        expected, error = expected_isolated(graph, vertex_type)
    else:
        expected, error = prediction.isolated, prediction.errors.get("isolated", 0.0)
    dropped = round(expected) if graph.drop_isolated else 0
    vertices = count - dropped
    isolated = round(expected) - dropped

    if prediction is None:
        with_every_id = sizes.vertex_table_bytes(vertex_type, float(count), is_joined=False)
        size = max(sizes.FOOTER_BYTES, round(with_every_id * (vertices / count)))
    else:
        rows = sizes.vertex_rows(graph.edge_type(None), prediction, graph.drop_isolated)
        size = sizes.vertex_table_bytes(vertex_type, rows, is_joined=graph.drop_isolated)

    if graph.is_partial:
        in_snapshot = snapshot_vertices(graph, vertex_type)
        size = _snapshot_bytes(size, in_snapshot, vertices)
        vertices = in_snapshot
        isolated = min(in_snapshot, snapshot_isolated(graph, vertex_type))

    return VertexTypePlan(
        vertex_type,
        vertices=vertices,
        isolated_vertices=isolated,
        standard_errors={"isolated_vertices": error} if error else {},
        table_bytes={vertex_type.table: size} if vertex_type.table in tables else {},
        largest_record_bytes=round(sizes.vertex_memory(vertex_type)),
        warnings=list(vertex_type_warnings(vertex_type, expected)) if graph.is_typed else [],
    )


def _plan_edge_type(
    graph: Graph, edge_type: EdgeType, tables: Collection[str], in_neighbors: bool
) -> EdgeTypePlan:
    prediction = predict(edge_type)
    edges = round(prediction.edges)
    errors = {PUBLIC_NAMES.get(name, name): error for name, error in prediction.errors.items()}
    # A typed graph's edge type is planned with all its sources, since other types may keep them.
    drops_isolated = graph.drop_isolated and not graph.is_typed

    table_bytes = {}
    if edge_type.table in tables:
        table_bytes[edge_type.table] = sizes.edge_table_bytes(edge_type, prediction)
    writes_records = edge_type.adjacency_table in tables
    if writes_records:
        rows = sizes.vertex_rows(edge_type, prediction, drops_isolated)
        size = sizes.adjacency_table_bytes(edge_type, prediction, rows, in_neighbors)
        table_bytes[edge_type.adjacency_table] = size

    if edge_type.is_partial:
        snapshot = snapshot_edges(edge_type)
        in_snapshot = round(snapshot.expected)
        for table, size in table_bytes.items():
            table_bytes[table] = _snapshot_bytes(size, in_snapshot, edges)
        edges = in_snapshot
        errors["edges"] = snapshot.error

    has_set_draws = edge_type.model.has_draws and edge_type.duplicates != "redraw"
    record = sizes.largest_record(edge_type, prediction, in_neighbors)
    return EdgeTypePlan(
        edge_type,
        prediction,
        edges=edges,
        draws=edge_type.draws if has_set_draws else round(prediction.draws),
        self_loops=round(prediction.self_loops),
        repeated_edges=round(prediction.repeats),
        largest_degree=round(prediction.largest_degree),
        degree_histogram=_table_histogram(edge_type, prediction, drops_isolated),
        standard_errors=errors,
        table_bytes=table_bytes,
        largest_record_bytes=record,
        warnings=list(edge_type_warnings(edge_type, prediction, record if writes_records else 0)),
    )


def _table_histogram(
    edge_type: EdgeType, prediction: Prediction, drops_isolated: bool
) -> list[tuple[int, float]]:
    """The degree histogram of the vertices that have a row."""
    counts = dict(prediction.histogram)
    if drops_isolated and 0 in counts:
        counts[0] = 0 if edge_type.undirected else max(0, counts[0] - prediction.isolated)
    return [(degree, count) for degree, count in counts.items() if count]


def _snapshot_bytes(size: int, snapshot_rows: int, all_rows: int) -> int:
    """The bytes of a table at `as_of`, from its size with all the rows that there ever are."""
    return max(sizes.FOOTER_BYTES, round(size * snapshot_rows / max(1, all_rows)))
