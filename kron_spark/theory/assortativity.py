"""The expected degree assortativity of a plain 2×2 model."""

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats
from kron_spark.theory.weighted_sample import hit_probability, weighted_sample

# Above this mean, a degree's logarithm hardly varies.
STEADY_DEGREE = 100
_DEGREES = np.arange(1, 2 * STEADY_DEGREE)
_LOG_FACTORIALS = np.cumsum(np.log(_DEGREES)) - np.log(_DEGREES)


def assortativity(edge_type: EdgeType) -> float:
    """The expected correlation, over edges, of the source's and the destination's log degree."""
    sample = weighted_sample(edge_type)
    entries, classes = sample.entries, sample.vertices.weight
    assert entries.other is not None
    edges = entries.weight * hit_probability(entries.mass, edge_type.draws)
    shares, centred, variances = edges / edges.sum(), [], []
    for end in (entries.group, entries.other):
        first, second = _log_moments(np.bincount(end, edges, len(classes)) / classes)
        mean = shares @ first[end]
        centred.append(first[end] - mean)
        variances.append(shares @ second[end] - mean**2)
    return float(shares @ (centred[0] * centred[1]) / np.sqrt(variances[0] * variances[1]))


def _log_moments(means: Floats) -> tuple[Floats, Floats]:
    """The mean and mean square of the log degree of vertices with these mean degrees.

    Seen from one of its edges, a vertex has that edge and a Poisson number of others.
    """
    small = np.clip(means, 1e-30, STEADY_DEGREE)[:, None]
    chances = np.exp((_DEGREES - 1) * np.log(small) - small - _LOG_FACTORIALS)
    logs, steady = np.log(_DEGREES), means > STEADY_DEGREE
    first = np.where(steady, np.log(means + 0.5), chances @ logs)
    return first, np.where(steady, first**2, chances @ logs**2)
