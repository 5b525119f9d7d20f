"""The closed forms of Seshadhri, Pinar and Kolda, for a 2×2 initiator at an even scale.

They are from "An in-depth study of stochastic Kronecker graphs" (2011).

A vertex whose id has ℓ/2 + r zeros expects λτ^r draws. The plan itself uses exact sums, which
these approximate.
"""

import math
from dataclasses import dataclass

from kron_spark.core.graph.edge_type import EdgeType


@dataclass(frozen=True)
class ClosedForms:
    """The paper's parameters of a graph, and the formulas in them."""

    levels: int  # ℓ
    edge_factor: float  # Δ
    skew: float  # σ = t1 + t2 − 1/2
    diagonal: float  # t1 + t4

    @staticmethod
    def of(edge_type: EdgeType) -> "ClosedForms":
        (top_left, top_right), (_, bottom_right) = edge_type.initiator
        skew = abs((top_left + top_right) / edge_type.initiator_sum - 0.5)
        diagonal = (top_left + bottom_right) / edge_type.initiator_sum
        return ClosedForms(
            edge_type.levels, edge_type.draws / edge_type.source.count, skew, diagonal
        )

    @property
    def ratio(self) -> float:
        """τ, the factor by which one more zero in an id raises its expected degree."""
        return (1 + 2 * self.skew) / (1 - 2 * self.skew)

    @property
    def middle_degree(self) -> float:
        """λ, the expected degree of an id with as many zeros as ones."""
        return self.edge_factor * math.pow(1 - 4 * self.skew**2, self.levels / 2)

    def degree_count_shape(self, degree: int) -> float:
        """The vertices of an out-degree, up to a constant factor (Theorem 1)."""
        return self._slice(round(self._place(degree)), degree) / math.sqrt(degree)

    def degree_count(self, degree: int) -> float:
        """The vertices of an out-degree from e·ln 2·ℓ to √n (Lemma 3)."""
        below = math.floor(self._place(degree))
        both = self._slice(below, degree) + self._slice(below + 1, degree)
        return both / math.sqrt(2 * math.pi * degree)

    def smoothing_noise(self) -> float:
        """The noise above which the degrees are lognormal (Theorem 4)."""
        spread = (1 + 2 * self.skew) * self.diagonal * math.log(self.ratio) / (16 * self.skew)
        return math.sqrt(3 / self.levels) * spread

    def isolated_vertices(self) -> float:
        """The isolated vertices of a symmetric initiator, within 1% of all (Theorem 5)."""
        return sum(
            math.comb(self.levels, zeros)
            * math.exp(-2 * self.middle_degree * self.ratio ** (zeros - self.levels / 2))
            for zeros in range(self.levels + 1)
        )

    def _place(self, degree: int) -> float:
        """θ, the surplus of zeros at which an id expects this degree."""
        return math.log(degree / self.middle_degree) / math.log(self.ratio)

    def _slice(self, place: int, degree: int) -> float:
        miss, zeros = (self._place(degree) - place) * math.log(self.ratio), self.levels // 2 + place
        return math.exp(-degree * miss**2 / 2) * math.comb(self.levels, zeros) if zeros >= 0 else 0
