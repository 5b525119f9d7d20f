"""The triangles and the local clustering of the simple undirected graph: counted, or estimated."""

import math
from collections import Counter
from collections.abc import Sequence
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
    """The figures as `stats` prints them. A vertex of degree 1 has a clustering of 0."""
    degrees, local = structure.degrees, structure.local_clustering
    octave = octaves(degrees)
    by_degree = [(1 << int(o), _mean(local[octave == o])) for o in np.unique(octave[degrees > 1])]
    return {
        "triangles": structure.triangles(),
        "mean_clustering": _mean(local[degrees > 0]),
        "clustering_by_degree": by_degree,
    }


def estimated(
    source: GraphSource, engine: Engine, histogram: Counter[int], wedges: Wedges
) -> dict[str, Any]:
    """The same from a sample of wedges, in one more pass, and with standard errors."""
    ends, places = np.unique(wedges.ends, return_inverse=True)
    stage = replace(source.stage("close wedges", partial(closed_by, ends)), merge=_any)
    closed, octave = (
        _any([np.zeros(len(ends), bool), *engine.map(stage)])[places],
        octaves(wedges.degrees),
    )
    vertices: Counter[int] = Counter()
    for degree, count in histogram.items():
        vertices[degree.bit_length() - 1] += count * (degree > 0)
    terms = {
        "triangles": closed * (wedges.degrees * (wedges.degrees - 1.0) / 6),
        "mean_clustering": closed / max(1, vertices.total()),
    }
    strata = [(own, octave == own) for own in np.unique(octave).tolist()]
    figures: dict[str, Any] = {"standard_errors": {}}
    for name, values in terms.items():
        figures[name] = sum(vertices[own] * float(values[rows].mean()) for own, rows in strata)
        variances = (vertices[own] ** 2 * values[rows].var() / rows.sum() for own, rows in strata)
        figures["standard_errors"][name] = math.sqrt(sum(variances))
    by_degree = [(1 << own, float(closed[rows].mean())) for own, rows in strata]
    return figures | {"triangles": round(figures["triangles"]), "clustering_by_degree": by_degree}


def _mean(values: Floats) -> float:
    """The mean, from an exact sum, so that the order of the vertices does not change it."""
    return math.fsum(values) / max(1, len(values))


def _any(masks: Sequence[Mask]) -> Mask:
    return np.asarray(np.any(masks, axis=0))
