"""The comparison of a real graph with its fitted twin, and the caveats that follow from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kron_spark.analysis.fitting.figures import NOTABLE, Figures, count_at_least
from kron_spark.analysis.fitting.targets import simple_size
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats

# A figure gets a caveat if it is off by its gap here, or else by the ratio.
NOTABLE_GAPS = {"mean_clustering": 0.05, "reciprocity": NOTABLE.reciprocity}
NOTABLE_RATIO = 1.5
NOTABLE_DISTANCE = 0.05
NOTABLE_SIZE_ERROR = 0.1  # as a share of the real vertices or edges
FIGURE_NAMES = {
    "triangles": "triangle count",
    "max_core": "maximum core",
    "largest_degree": "largest degree",
    "mean_clustering": "mean clustering",
    "reciprocity": "reciprocity",
}
PLAIN_CAVEAT = (
    "The twin is fitted to sizes and degrees. A plain Kronecker graph cannot match clustering, "
    "communities or dense cores, and this one has no loops or repeats."
)
COMMUNITIES_CAVEAT = (
    "The twin is fitted to sizes, degrees, clustering and triangles. Its communities are its own, "
    "and it has no loops or repeats."
)


def degree_distance(real: GraphStats, twin: GraphStats) -> float:
    """The Kolmogorov–Smirnov distance of two graphs' simple degrees, leaving out degree 0."""
    real_histogram = real.counts.histograms[Degree.SIMPLE]
    twin_histogram = twin.counts.histograms[Degree.SIMPLE]
    degrees = np.array(sorted((real_histogram.keys() | twin_histogram.keys()) - {0}), float)
    real_counts = count_at_least(real_histogram.items(), degrees)
    twin_counts = count_at_least(twin_histogram.items(), degrees)
    return float(np.abs(real_counts / real_counts[0] - twin_counts / max(1, twin_counts[0])).max())


def figures_of(graph: GraphStats) -> Figures:
    """The measured figures of a graph, taken as simple and undirected."""
    vertices, edges = simple_size(graph, undirected=True)
    return Figures(
        vertices,
        edges,
        clustering=graph.clustering["mean_clustering"],
        triangles=graph.clustering["triangles"],
        largest_degree=max(graph.counts.histograms[Degree.SIMPLE], default=0),
    )


def comparison(real: GraphStats, twin: GraphStats) -> dict[str, Any]:
    """The figures of both graphs, their degree distance and the caveats, as `fit` prints them."""
    undirected = twin.source.undirected
    with_cores = bool(real.structure and twin.structure)
    real_figures = _printed_figures(real, undirected, with_cores)
    twin_figures = _printed_figures(twin, undirected, with_cores)
    distance = degree_distance(real, twin)
    edge_type = twin.source.edge_type
    caveats = [COMMUNITIES_CAVEAT if edge_type and edge_type.communities else PLAIN_CAVEAT]
    caveats += _caveats(real_figures, twin_figures, distance)
    return {
        "real": real_figures,
        "twin": twin_figures,
        "degree_distance": distance,
        "caveats": caveats,
    }


def _printed_figures(graph: GraphStats, undirected: bool, with_cores: bool) -> dict[str, float]:
    vertices, edges = simple_size(graph, undirected)
    figures = figures_of(graph)
    printed = {"vertices_with_an_edge": vertices, "edges": edges, "triangles": figures.triangles}
    if with_cores and graph.structure:
        printed["max_core"] = graph.structure.max_core
    printed["largest_degree"] = figures.largest_degree
    printed["mean_clustering"] = figures.clustering
    if not undirected:
        printed["reciprocity"] = graph.counts.reciprocity
    return printed


def _caveats(real: dict[str, float], twin: dict[str, float], distance: float) -> Iterator[str]:
    """A sentence for each figure that the twin misses notably."""
    for key, name in FIGURE_NAMES.items():
        if key in twin and _differ_notably(key, real[key], twin[key]):
            yield f"Its {name} is too {'low' if twin[key] < real[key] else 'high'}."
    if "max_core" not in twin:
        yield "At this size, triangles and clustering are estimates, and cores are not compared."
    for key in ("vertices_with_an_edge", "edges"):
        if abs(twin[key] / real[key] - 1) > NOTABLE_SIZE_ERROR:
            yield f"No 2×2 initiator comes near the count of {key.replace('_', ' ')}."
    if distance > NOTABLE_DISTANCE:
        yield f"The share of vertices below some degree is off by {distance:.0%}."


def _differ_notably(key: str, real: float, twin: float) -> bool:
    low, high = sorted((real, twin))
    if key in NOTABLE_GAPS:
        return high > low + NOTABLE_GAPS[key]
    return high > NOTABLE_RATIO * low
