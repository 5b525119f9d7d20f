"""The figures that a twin is to share with the real graph, and how far it misses them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats

# With this added to both counts, two graphs with only a few triangles count as alike.
FEW_TRIANGLES = 30


class Figures(NamedTuple):
    """The figures that a twin is to match. They are those of the simple undirected graph."""

    vertices: float  # with an edge
    edges: float
    clustering: float
    triangles: float
    largest_degree: float


class Misses(NamedTuple):
    """How far a twin is off in each figure, in multiples of a notable miss."""

    vertices: float
    edges: float
    degree_distance: float
    clustering: float
    triangles: float
    largest_degree: float
    reciprocity: float


# What counts as one miss: in doublings for a count, and otherwise as a difference
NOTABLE = Misses(
    vertices=0.06,
    edges=0.06,
    degree_distance=0.08,
    clustering=0.07,
    triangles=0.8,
    largest_degree=0.8,
    reciprocity=0.04,
)


def misses_of(
    real: Figures, twin: Figures, degree_distance: float, reciprocity_gap: float = 0.0
) -> Misses:
    """The misses of a twin. `reciprocity_gap` is its reciprocity less that of the real graph."""
    triangles = _doublings(real.triangles, twin.triangles, FEW_TRIANGLES)
    largest_degree = _doublings(real.largest_degree, twin.largest_degree)
    return Misses(
        vertices=_doublings(real.vertices, twin.vertices) / NOTABLE.vertices,
        edges=_doublings(real.edges, twin.edges) / NOTABLE.edges,
        degree_distance=degree_distance / NOTABLE.degree_distance,
        clustering=(twin.clustering - real.clustering) / NOTABLE.clustering,
        triangles=triangles / NOTABLE.triangles,
        largest_degree=largest_degree / NOTABLE.largest_degree,
        reciprocity=reciprocity_gap / NOTABLE.reciprocity,
    )


def _doublings(real: float, twin: float, added: float = 1.0) -> float:
    """How many doublings lead from the real count to the twin's, with `added` on both."""
    return math.log2((twin + added) / (real + added))


def count_at_least(histogram: Iterable[tuple[int, float]], degrees: Floats) -> Floats:
    """For each of the degrees, the number of vertices with that degree or more."""
    listed_degrees, counts = np.array(sorted(histogram), float).reshape(-1, 2).T
    tails = np.append(np.cumsum(counts[::-1])[::-1], 0)
    return tails[np.searchsorted(listed_degrees, degrees)]
