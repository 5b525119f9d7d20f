"""The expected degree assortativity of a plain 2×2 model."""

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints
from kron_spark.theory.weighted_sample import hit_probability, weighted_sample

# Above this mean, a degree's logarithm hardly varies.
STEADY_DEGREE = 100
MIN_MEAN = 1e-30  # stands in for 0, which has no logarithm
_DEGREES = np.arange(1, 2 * STEADY_DEGREE)
_LOG_FACTORIALS = np.cumsum(np.log(_DEGREES)) - np.log(_DEGREES)


def assortativity(edge_type: EdgeType) -> float:
    """The expected correlation, over edges, of the source's and the destination's log degree."""
    sample = weighted_sample(edge_type)
    entries = sample.entries
    assert entries.neighbor_group is not None, "this needs a sample by classes"
    class_sizes = sample.vertices.weight
    edges = entries.weight * hit_probability(entries.mass, edge_type.draws)
    shares = edges / edges.sum()

    def centred_log_degree(classes: Ints) -> tuple[Floats, float]:
        """Each entry's log degree at one end, less the mean over all edges; and the variance."""
        mean_degrees = np.bincount(classes, edges, len(class_sizes)) / class_sizes
        mean_log, mean_squared_log = _log_moments(mean_degrees)
        mean = shares @ mean_log[classes]
        variance = shares @ mean_squared_log[classes] - mean**2
        return mean_log[classes] - mean, float(variance)

    at_source, source_variance = centred_log_degree(entries.group)
    at_target, target_variance = centred_log_degree(entries.neighbor_group)
    return float(shares @ (at_source * at_target) / np.sqrt(source_variance * target_variance))


def _log_moments(means: Floats) -> tuple[Floats, Floats]:
    """The mean and mean square of the log degree of vertices with these mean degrees.

    Seen from one of its edges, a vertex has that edge and a Poisson number of others.
    """
    small = np.clip(means, MIN_MEAN, STEADY_DEGREE)[:, None]
    chances = np.exp((_DEGREES - 1) * np.log(small) - small - _LOG_FACTORIALS)
    logs = np.log(_DEGREES)
    is_steady = means > STEADY_DEGREE
    mean_log = np.where(is_steady, np.log(means + 0.5), chances @ logs)
    mean_squared_log = np.where(is_steady, mean_log**2, chances @ logs**2)
    return mean_log, mean_squared_log
