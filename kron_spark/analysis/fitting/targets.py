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
FILTER_BITS = 24  # of the hash that rules out most ids that are not sampled
MIN_VERTICES = 64
MIN_EDGES = 200
# A uniformly random graph's degrees have a variance equal to their mean, and skew only adds.
MIN_DISPERSION = 0.5
# The assortativity needs this many sampled edges, and a product of the ends' variances above this.
MIN_PAIRS = 100
MIN_VARIANCE_PRODUCT = 1e-12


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
    is_listed_both_ways = total(Degree.SIMPLE_OUT) == total(Degree.SIMPLE)
    return is_listed_both_ways or upward == 0 or total(Degree.DOWNWARD) == 0


def simple_size(graph: GraphStats, undirected: bool) -> tuple[int, int]:
    """The numbers of vertices with an edge and of edges, without loops and duplicates."""
    counts = graph.counts
    return counts.connected - counts.histograms[Degree.SIMPLE][0], counts.simple_edges(undirected)


def gather(graph: GraphStats, undirected: bool) -> FitTargets:
    """Measures a graph. Raises `BadInput` if it is too small or too regular to fit."""
    counts = graph.counts
    vertices, edges = simple_size(graph, undirected)
    _check_fittable(graph, vertices, edges)
    kinds = [Degree.SIMPLE] if undirected else [Degree.SIMPLE_OUT, Degree.SIMPLE_IN]
    # A row for the sampled vertices as sources, and a row for them as destinations
    degrees = counts.sample_degrees[[kinds[0], kinds[-1]]].astype(float)
    log_degrees = np.log(np.maximum(1, degrees)).astype(np.float32)
    work = partial(_moments, counts.sample_ids, log_degrees, undirected)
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
    histogram = graph.counts.histograms[Degree.SIMPLE]
    pairs = [(degree, count) for degree, count in histogram.items() if degree > 0]
    mean = sum(degree * count for degree, count in pairs) / vertices
    variance = sum((degree - mean) ** 2 * count for degree, count in pairs) / vertices
    if variance < MIN_DISPERSION * mean:
        raise BadInput(
            f"{name} is too regular to fit: its degrees (mean {mean:.3g}, variance {variance:.3g}) "
            "vary less than any random Kronecker graph's. To scale it up, try --factors"
        )


def _slots(ids: Ints) -> Ints:
    """The ids' places in the filter, by Fibonacci hashing."""
    return (ids.view(np.uint64) * GOLDEN >> np.uint64(64 - FILTER_BITS)).view(np.int64)


def _moments(ids: Ints, log_degrees: Floats, undirected: bool, pieces: Iterable[Piece]) -> Floats:
    """The moments of the two ends' log degrees, over a file's edges between sampled vertices.

    They are the sums of the products of 1, the source's log degree and the destination's.
    """
    may_be_sampled = np.zeros(2**FILTER_BITS, bool)  # This filter spares most edges the search.
    may_be_sampled[_slots(ids)] = True
    sums = np.zeros((3, 3))
    for piece in pieces:
        src, dst = piece.cells
        rows = np.flatnonzero(may_be_sampled[_slots(src)] & (src != dst))
        rows = rows[may_be_sampled[_slots(dst[rows])]]
        ends = np.stack([src[rows], dst[rows]])
        places = np.minimum(np.searchsorted(ids, ends), len(ids) - 1)
        are_both_sampled = (ids[places] == ends).all(axis=0)
        sources, targets = places[:, are_both_sampled]
        distinct_pairs = np.unique(sources * len(ids) + targets)
        sources, targets = np.divmod(distinct_pairs, len(ids))
        if undirected:
            sources, targets = np.append(sources, targets), np.append(targets, sources)
        terms = np.stack([np.ones(len(sources)), log_degrees[0, sources], log_degrees[1, targets]])
        sums += np.einsum("ik,jk->ij", terms, terms)
    return sums


def _correlation(sums: Floats) -> float | None:
    """The correlation that some `_moments` give, or None if the sample cannot tell."""
    pairs = sums[0, 0]
    if pairs < MIN_PAIRS:
        return None
    means = sums[0, 1:] / pairs
    covariance = sums[1:, 1:] / pairs - np.outer(means, means)
    variance_product = covariance[0, 0] * covariance[1, 1]
    if variance_product > MIN_VARIANCE_PRODUCT:
        return float(covariance[0, 1] / np.sqrt(variance_product))
    return None
