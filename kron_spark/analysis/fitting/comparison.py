"""The comparison of a real graph with its fitted twin, and the caveats that follow from it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from kron_spark.analysis.fitting.communities import Figures
from kron_spark.analysis.fitting.search import at_least
from kron_spark.analysis.fitting.targets import simple_size
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats

NOTABLE_RATIO = 1.5
NOTABLE_DISTANCE = 0.05
NOTABLE_MISS = 0.1
NOTABLE_RECIPROCITY = 0.04
NOTABLE_GAPS = {"mean_clustering": 0.05, "reciprocity": NOTABLE_RECIPROCITY}
NAMES = {
    "triangles": "triangle count",
    "max_core": "maximum core",
    "largest_degree": "largest degree",
    "mean_clustering": "mean clustering",
    "reciprocity": "reciprocity",
}
CAVEATS = (
    "The twin is fitted to sizes and degrees. A plain Kronecker graph cannot match clustering, "
    "communities or dense cores, and this one has no loops or repeats.",
    "The twin is fitted to sizes, degrees, clustering and triangles. Its communities are its own, "
    "and it has no loops or repeats.",
)


def degree_distance(one: Counter[int], other: Counter[int]) -> float:
    """The Kolmogorov–Smirnov distance of two degree histograms, leaving out degree 0."""
    degrees = np.array(sorted((one.keys() | other.keys()) - {0}), float)
    first, second = (at_least(histogram.items(), degrees) for histogram in (one, other))
    return float(np.abs(first / first[0] - second / max(1, second[0])).max())


def figures_of(graph: GraphStats) -> Figures:
    measured = graph.clustering["mean_clustering"], graph.clustering["triangles"]
    largest = max(graph.counts.histograms[Degree.SIMPLE], default=0)
    return Figures(*simple_size(graph, undirected=True), *measured, largest)


def comparison(real: GraphStats, twin: GraphStats) -> dict[str, Any]:
    """The figures of both graphs, their degree distance and the caveats, as `fit` prints them."""
    sides: dict[str, dict[str, float]] = {}
    for name, graph in {"real": real, "twin": twin}.items():
        (vertices, edges), own = simple_size(graph, twin.source.undirected), figures_of(graph)
        sides[name] = {
            "vertices_with_an_edge": vertices,
            "edges": edges,
            "triangles": own.triangles,
        }
        if real.structure and twin.structure and (structure := graph.structure):
            sides[name]["max_core"] = structure.max_core
        sides[name] |= {"largest_degree": own.largest_degree, "mean_clustering": own.clustering}
        if not twin.source.undirected:
            sides[name]["reciprocity"] = graph.counts.reciprocity
    distance = degree_distance(*(graph.counts.histograms[Degree.SIMPLE] for graph in (real, twin)))
    has_communities = bool(twin.source.spec and twin.source.spec.communities)
    caveats = [CAVEATS[has_communities], *_caveats(sides, distance)]
    return sides | {"degree_distance": distance, "caveats": caveats}


def _caveats(sides: dict[str, dict[str, float]], distance: float) -> Iterator[str]:
    real, twin = sides["real"], sides["twin"]
    for key in (key for key in NAMES if key in twin):
        low, high = sorted((real[key], twin[key]))
        if high > (low + NOTABLE_GAPS[key] if key in NOTABLE_GAPS else NOTABLE_RATIO * low):
            yield f"Its {NAMES[key]} is too {'low' if twin[key] < real[key] else 'high'}."
    if "max_core" not in twin:
        yield "At this size, triangles and clustering are estimates, and cores are not compared."
    for key in ("vertices_with_an_edge", "edges"):
        if abs(twin[key] / real[key] - 1) > NOTABLE_MISS:
            yield f"No 2×2 initiator comes near the count of {key.replace('_', ' ')}."
    if distance > NOTABLE_DISTANCE:
        yield f"The share of vertices below some degree is off by {distance:.0%}."
