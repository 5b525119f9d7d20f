"""Noise: the initiator of each level, which `descent.automaton_for` then applies.

The model is from Seshadhri, Pinar and Kolda (2011).

Each level gets its own initiator: an amount μ is added to both off-diagonal entries and taken,
in proportion, from the diagonal ones. μ is a share of the initiator's sum.
"""

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.parsers import Matrix
from kron_spark.core.rng import fraction, key_for


def level_matrices(edge_type: EdgeType) -> list[Matrix]:
    """The initiator of each level, most significant first.

    A new μ for every edge changes nothing: the entries are linear in μ, whose mean is 0.
    """
    if not edge_type.noise or edge_type.noise_mode == "edge":
        return [edge_type.initiator] * edge_type.levels
    levels = range(edge_type.levels)
    if edge_type.noise_mode == "ramp":
        places = [level / edge_type.levels for level in levels]
    else:
        places = [fraction(key_for(edge_type.seed, "noise", level)) for level in levels]
    amplitude = edge_type.noise * edge_type.initiator_sum
    return [_shifted(edge_type.initiator, amplitude * (2 * place - 1)) for place in places]


def _shifted(initiator: Matrix, shift: float) -> Matrix:
    """An initiator with an amount added to each off-diagonal entry, and the same sum."""
    (top_left, top_right), (bottom_left, bottom_right) = initiator
    kept = max(0.0, 1 - 2 * shift / (top_left + bottom_right))
    return (
        (top_left * kept, max(0.0, top_right + shift)),
        (max(0.0, bottom_left + shift), bottom_right * kept),
    )
