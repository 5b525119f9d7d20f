"""The comparison of a real graph with its fitted twin, and the caveats that follow from it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from kron_spark.analysis.fitting.search import at_least
from kron_spark.analysis.fitting.targets import simple_size
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats

NOTABLE_RATIO = 1.5
NOTABLE_DISTANCE = 0.05
NOTABLE_MISS = 0.1


def degree_distance(one: Counter[int], other: Counter[int]) -> float:
    """The Kolmogorov–Smirnov distance of two degree histograms, leaving out degree 0."""
    degrees = np.array(sorted((one.keys() | other.keys()) - {0}), float)
    first, second = (at_least(histogram.items(), degrees) for histogram in (one, other))
    return float(np.abs(first / first[0] - second / max(1, second[0])).max())


def comparison(real: GraphStats, twin: GraphStats) -> dict[str, Any]:
    """The sizes of both graphs, their degree distance and the caveats, as `fit` prints them."""
    sides = {}
    for name, graph in {"real": real, "twin": twin}.items():
        vertices, edges = simple_size(graph, twin.source.undirected)
        sides[name] = {"vertices_with_an_edge": vertices, "edges": edges}
        if real.structure and (structure := graph.structure):
            sides[name] |= {"triangles": structure.triangles(), "max_core": structure.max_core}
    distance = degree_distance(*(graph.counts.histograms[Degree.SIMPLE] for graph in (real, twin)))
    return sides | {"degree_distance": distance, "caveats": list(_caveats(sides, distance))}


def _caveats(sides: dict[str, dict[str, int]], distance: float) -> Iterator[str]:
    real, twin = sides["real"], sides["twin"]
    yield (
        "The twin is fitted to sizes and degrees. A Kronecker graph cannot match clustering, "
        "communities or dense cores, and this one has no loops or repeats."
    )
    for key, name in {"triangles": "triangle count", "max_core": "maximum core"}.items():
        if key in twin and max(real[key], twin[key]) > NOTABLE_RATIO * min(real[key], twin[key]):
            yield f"Its {name} is too {'low' if twin[key] < real[key] else 'high'}."
    if "triangles" not in twin:
        yield "Triangles and cores are not compared at this size; stats can count them."
    for key in ("vertices_with_an_edge", "edges"):
        if abs(twin[key] / real[key] - 1) > NOTABLE_MISS:
            yield f"No 2×2 initiator comes near the count of {key.replace('_', ' ')}."
    if distance > NOTABLE_DISTANCE:
        yield f"The share of vertices below some degree is off by {distance:.0%}."
