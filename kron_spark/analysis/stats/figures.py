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
    values, vertices = np.unique(degrees, return_counts=True)
    return Counter(dict(zip(values.tolist(), vertices.tolist(), strict=True)))


def figures(source: GraphSource, totals: Totals) -> dict[str, Any]:
    """The JSON object that `stats` prints. Keys that `plan` also has mean the same."""
    connected = totals.degrees.total()
    dropped = source.id_count is None or (
        source.edge_type is not None and source.edge_type.source.has_gaps
    )
    isolated = totals.unconnected if dropped else (source.id_count or 0) - connected
    isolated = isolated if source.vertex_rows is None else source.vertex_rows - connected
    degrees, in_degrees = (
        sorted((some + Counter({0: isolated})).items())
        for some in (totals.degrees, totals.in_degrees)
    )
    return {
        "undirected": source.undirected,
        "vertices": connected + isolated,
        "isolated_vertices": isolated,
        "edges": totals.rows,
        "self_loops": totals.loops,
        "repeated_edges": totals.repeats,
        "largest_degree": degrees[-1][0] if degrees else 0,
        "degree_histogram": degrees,
    } | ({} if source.undirected else {"in_degree_histogram": in_degrees})
