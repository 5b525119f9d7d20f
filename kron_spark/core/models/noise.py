"""Noise: the initiator of each level, which `descent.automaton_for` then applies.

The model is from Seshadhri, Pinar and Kolda (2011).

Each level gets its own initiator: an amount μ is added to both off-diagonal entries and taken,
in proportion, from the diagonal ones. μ is a share of the initiator's sum.
"""

from kron_spark.core.parsers import Matrix
from kron_spark.core.rng import fraction, key_for
from kron_spark.core.spec.spec import Spec


def level_matrices(spec: Spec) -> list[Matrix]:
    """The initiator of each level, most significant first.

    A new μ for every edge changes nothing: the entries are linear in μ, whose mean is 0.
    """
    if not spec.noise or spec.noise_mode == "edge":
        return [spec.initiator] * spec.levels
    if spec.noise_mode == "ramp":
        places = [level / spec.levels for level in range(spec.levels)]
    else:
        places = [fraction(key_for(spec.seed, "noise", level)) for level in range(spec.levels)]
    amplitude = spec.noise * spec.initiator_sum
    return [_shifted(spec.initiator, amplitude * (2 * place - 1)) for place in places]


def _shifted(initiator: Matrix, shift: float) -> Matrix:
    (top_left, top_right), (bottom_left, bottom_right) = initiator
    kept = max(0.0, 1 - 2 * shift / (top_left + bottom_right))
    return (
        (top_left * kept, max(0.0, top_right + shift)),
        (max(0.0, bottom_left + shift), bottom_right * kept),
    )
