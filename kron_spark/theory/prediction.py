"""The figures that every model's predictor returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Prediction:
    """A graph's counts and degrees: exact for an exact graph, expected for a random one."""

    edges: float
    self_loops: float
    repeats: float  # draws that repeat an earlier one, whether they are kept or not
    isolated: float  # among all ids, whether they are dropped or not
    histogram: Sequence[tuple[int, float]]  # of all ids, by the length of `neighbors`
    largest_degree: float
    largest_touching: float  # the same, with in-neighbours too
    draws: float
    errors: Mapping[str, float] = field(default_factory=dict)  # of the figures that are sampled
    deviations: Mapping[str, float] = field(default_factory=dict)  # bounds, from seed to seed
