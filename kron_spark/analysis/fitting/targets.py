"""The statistics that `fit` matches: sizes, degree histograms, assortativity.

They are of the simple graph, and are gathered in bounded memory.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Floats, Ints
from kron_spark.core.rng import GOLDEN
from kron_spark.readers.format import Piece

SAMPLED_VERTICES = 2**20
FILTER_BITS = 24
MIN_VERTICES = 64
MIN_EDGES = 200
# A uniformly random graph's degrees have a variance equal to their mean, and skew only adds.
MIN_DISPERSION = 0.5
MIN_PAIRS = 100


@dataclass(frozen=True)
class FitTargets:
    """The measured statistics of one graph."""

    undirected: bool
    vertices: int  # with an edge to another vertex
    edges: int
    histograms: tuple[Counter[int], ...]  # of degrees; if directed, out and then in
    assortativity: float | None  # the correlation of the log degrees at an edge's two ends
    through_paths: float  # the sum of in-degree times out-degree


def looks_undirected(graph: GraphStats) -> bool:
    """Whether every edge is listed both ways, or else always with the same end first."""
    total = graph.counts.total
    upward = total(Degree.OUT) - total(Degree.LOOPS) - total(Degree.DOWNWARD)
    return total(Degree.SIMPLE_OUT) == total(Degree.SIMPLE) or 0 in (upward, total(Degree.DOWNWARD))


def simple_size(graph: GraphStats, undirected: bool) -> tuple[int, int]:
    """The numbers of vertices with an edge and of edges, without loops and duplicates."""
    counts = graph.counts
    return counts.connected - counts.histograms[Degree.SIMPLE][0], counts.simple_edges(undirected)


def gather(graph: GraphStats, undirected: bool) -> FitTargets:
    """Measures a graph. Raises `BadInput` if it is too small or too regular to fit."""
    counts, (vertices, edges) = graph.counts, simple_size(graph, undirected)
    _check_fittable(graph, vertices, edges)
    kinds = [Degree.SIMPLE] if undirected else [Degree.SIMPLE_OUT, Degree.SIMPLE_IN]
    degrees = counts.sample_degrees[[kinds[0], kinds[-1]]].astype(float)
    logs = np.log(np.maximum(1, degrees)).astype(np.float32)
    work = partial(_moments, counts.sample_ids, logs, undirected)
    sums = np.sum(graph.engine.map(graph.source.stage("compare ends", work)), axis=0)
    through_paths = float(degrees.prod(axis=0).mean()) * counts.connected
    histograms = tuple(counts.histograms[kind] for kind in kinds)
    return FitTargets(undirected, vertices, edges, histograms, _correlation(sums), through_paths)


def _check_fittable(graph: GraphStats, vertices: int, edges: int) -> None:
    name = graph.source.name
    if vertices < MIN_VERTICES or edges < MIN_EDGES:
        raise BadInput(
            f"{name} is too small to fit: it has {vertices:,} vertices and {edges:,} edges, and a "
            f"fit needs {MIN_VERTICES} and {MIN_EDGES}. To scale it up, try --factors"
        )
    pairs = [pair for pair in graph.counts.histograms[Degree.SIMPLE].items() if pair[0]]
    mean = sum(degree * count for degree, count in pairs) / vertices
    variance = sum((degree - mean) ** 2 * count for degree, count in pairs) / vertices
    if variance < MIN_DISPERSION * mean:
        raise BadInput(
            f"{name} is too regular to fit: its degrees (mean {mean:.3g}, variance {variance:.3g}) "
            "vary less than any random Kronecker graph's. To scale it up, try --factors"
        )


def _slots(ids: Ints) -> Ints:
    return (ids.view(np.uint64) * GOLDEN >> np.uint64(64 - FILTER_BITS)).view(np.int64)


def _moments(ids: Ints, logs: Floats, undirected: bool, pieces: Iterable[Piece]) -> Floats:
    """The moments of the two ends' log degrees, over a file's edges between sampled vertices."""
    may_be_sampled = np.zeros(2**FILTER_BITS, bool)  # spares most edges the search
    may_be_sampled[_slots(ids)] = True
    sums = np.zeros((3, 3))
    for (src, dst), *_ in pieces:
        rows = np.flatnonzero(may_be_sampled[_slots(src)] & (src != dst))
        rows = rows[may_be_sampled[_slots(dst[rows])]]
        ends = np.stack([src[rows], dst[rows]])
        places = np.minimum(np.searchsorted(ids, ends), len(ids) - 1)
        one, other = places[:, (ids[places] == ends).all(axis=0)]
        one, other = np.divmod(np.unique(one * len(ids) + other), len(ids))
        if undirected:
            one, other = np.append(one, other), np.append(other, one)
        terms = np.stack([np.ones(len(one)), logs[0, one], logs[1, other]])
        sums += np.einsum("ik,jk->ij", terms, terms)
    return sums


def _correlation(sums: Floats) -> float | None:
    if sums[0, 0] < MIN_PAIRS:
        return None
    means = sums[0, 1:] / sums[0, 0]
    covariance = sums[1:, 1:] / sums[0, 0] - np.outer(means, means)
    spread = covariance[0, 0] * covariance[1, 1]
    return float(covariance[0, 1] / np.sqrt(spread)) if spread > 1e-12 else None
