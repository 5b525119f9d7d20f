"""The figures that every model's predictor returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Prediction:
    """An edge type's counts and degrees: exact for an exact graph, expected for a random one."""

    edges: float
    self_loops: float
    repeats: float  # draws that repeat an earlier one, whether they are kept or not
    isolated: float  # among all ids, whether they are dropped or not
    histogram: Sequence[tuple[int, float]]  # of all ids, by the length of `neighbors`
    largest_degree: float
    largest_touching: float  # the largest number of neighbours and in-neighbours together
    draws: float
    # The standard errors of the figures that were estimated from a sample, by the field's name
    errors: Mapping[str, float] = field(default_factory=dict)
    # Bounds on the figures' standard deviations from seed to seed, by the field's name
    deviations: Mapping[str, float] = field(default_factory=dict)
