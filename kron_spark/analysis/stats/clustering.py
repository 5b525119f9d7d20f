"""The triangles and the local clustering of the simple undirected graph: counted, or estimated."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.structure import Structure
from kron_spark.analysis.stats.wedges import Wedges, closed_by, octaves
from kron_spark.core.jit import Floats, Mask
from kron_spark.engines.base import Engine


def counted(structure: Structure) -> dict[str, Any]:
    """The exact figures, as `stats` prints them. A vertex of degree 1 has a clustering of 0."""
    degrees = structure.degrees
    local = structure.local_clustering
    vertex_octaves = octaves(degrees)
    by_degree = [
        (1 << octave, _mean(local[vertex_octaves == octave]))
        for octave in np.unique(vertex_octaves[degrees > 1]).tolist()
    ]
    return {
        "triangles": structure.triangles(),
        "mean_clustering": _mean(local[degrees > 0]),
        "clustering_by_degree": by_degree,
    }


def estimated(
    source: GraphSource, engine: Engine, histogram: Counter[int], wedges: Wedges
) -> dict[str, Any]:
    """The figures of `counted`, estimated from a sample of wedges, with standard errors.

    This takes one more pass over the edges. Each octave of degree is a stratum of the sample.
    """
    is_closed = _closed_wedges(source, engine, wedges)
    wedge_octaves = octaves(wedges.degrees)
    strata = {octave: wedge_octaves == octave for octave in np.unique(wedge_octaves).tolist()}
    vertices: Counter[int] = Counter()  # in each octave
    for degree, count in histogram.items():
        if degree > 0:
            vertices[degree.bit_length() - 1] += count

    # A vertex has d(d - 1)/2 wedges, and a triangle closes three wedges.
    triangle_terms = np.where(is_closed, wedges.degrees * (wedges.degrees - 1.0) / 6, 0.0)
    triangles, triangles_error = _stratified_total(triangle_terms, strata, vertices)
    clustering_terms = np.where(is_closed, 1 / max(1, vertices.total()), 0.0)
    clustering, clustering_error = _stratified_total(clustering_terms, strata, vertices)
    return {
        "standard_errors": {"triangles": triangles_error, "mean_clustering": clustering_error},
        "triangles": round(triangles),
        "mean_clustering": clustering,
        "clustering_by_degree": [
            (1 << octave, float(is_closed[rows].mean())) for octave, rows in strata.items()
        ],
    }


def _closed_wedges(source: GraphSource, engine: Engine, wedges: Wedges) -> Mask:
    """Whether an edge of the graph closes each wedge."""
    ends, places = np.unique(wedges.ends, return_inverse=True)
    stage = replace(source.stage("close wedges", partial(closed_by, ends)), merge=_any)
    is_joined = _any([np.zeros(len(ends), bool), *engine.map(stage)])
    return is_joined[places]


def _stratified_total(
    terms: Floats, strata: Mapping[int, Mask], vertices: Counter[int]
) -> tuple[float, float]:
    """The estimate of a sum over all vertices, from a term for each wedge, and its error."""
    totals, variances = [], []
    for octave, rows in strata.items():
        totals.append(vertices[octave] * float(terms[rows].mean()))
        variances.append(vertices[octave] ** 2 * terms[rows].var() / rows.sum())
    return sum(totals), math.sqrt(sum(variances))


def _mean(values: Floats) -> float:
    """The mean, from an exact sum, so that the order of the vertices does not matter."""
    return math.fsum(values) / max(1, len(values))


def _any(masks: Sequence[Mask]) -> Mask:
    return np.asarray(np.any(masks, axis=0))
