"""The figures that `stats` prints, however they were counted."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from kron_spark.analysis.source import GraphSource
from kron_spark.core.jit import Ints


class Totals(NamedTuple):
    """A graph's edge counts, and the degree histograms of its vertices that have an edge."""

    rows: int
    loops: int
    repeats: int
    degrees: Counter[int]  # out-degrees, if the graph is directed
    in_degrees: Counter[int]
    unconnected: int = 0  # vertices that are listed without an edge


def histogram(degrees: Ints) -> Counter[int]:
    """The number of vertices of each degree."""
    values, vertices = np.unique(degrees, return_counts=True)
    return Counter(dict(zip(values.tolist(), vertices.tolist(), strict=True)))


def figures(source: GraphSource, totals: Totals) -> dict[str, Any]:
    """The JSON object that `stats` prints. Keys that `plan` also has mean the same."""
    connected = totals.degrees.total()
    isolated = _isolated_vertices(source, totals)
    degrees = _with_isolated(totals.degrees, isolated)
    found = {
        "undirected": source.undirected,
        "vertices": connected + isolated,
        "isolated_vertices": isolated,
        "edges": totals.rows,
        "self_loops": totals.loops,
        "repeated_edges": totals.repeats,
        "largest_degree": degrees[-1][0] if degrees else 0,
        "degree_histogram": degrees,
    }
    if not source.undirected:
        found["in_degree_histogram"] = _with_isolated(totals.in_degrees, isolated)
    return found


def _isolated_vertices(source: GraphSource, totals: Totals) -> int:
    """The number of vertices that have no edge."""
    connected = totals.degrees.total()
    if source.vertex_rows is not None:
        return source.vertex_rows - connected
    has_gaps = source.edge_type is not None and source.edge_type.source.has_gaps
    if source.id_count is None or has_gaps:  # An id without an edge need not be a vertex.
        return totals.unconnected
    return source.id_count - connected


def _with_isolated(degrees: Counter[int], isolated: int) -> list[tuple[int, int]]:
    """A histogram as sorted pairs of a degree and a count, with the isolated vertices added."""
    return sorted((degrees + Counter({0: isolated})).items())
