"""The noise that smooths a 2×2 initiator's degrees, by Seshadhri, Pinar and Kolda's closed form.

The formula and its symbols are from "An in-depth study of stochastic Kronecker graphs" (2011).
"""

import math
from dataclasses import dataclass

from kron_spark.core.graph.edge_type import EdgeType


@dataclass(frozen=True)
class ClosedForms:
    """The paper's parameters of a graph, and the formulas in those parameters."""

    levels: int  # ℓ
    skew: float  # σ = t1 + t2 − 1/2
    diagonal: float  # t1 + t4

    @staticmethod
    def of(edge_type: EdgeType) -> "ClosedForms":
        (top_left, top_right), (_, bottom_right) = edge_type.initiator
        skew = abs((top_left + top_right) / edge_type.initiator_sum - 0.5)
        diagonal = (top_left + bottom_right) / edge_type.initiator_sum
        return ClosedForms(edge_type.levels, skew, diagonal)

    @property
    def ratio(self) -> float:
        """τ, the factor by which one more zero in an id raises its expected degree."""
        return (1 + 2 * self.skew) / (1 - 2 * self.skew)

    def smoothing_noise(self) -> float:
        """The noise above which the degrees are lognormal (Theorem 4)."""
        spread = (1 + 2 * self.skew) * self.diagonal * math.log(self.ratio) / (16 * self.skew)
        return math.sqrt(3 / self.levels) * spread
