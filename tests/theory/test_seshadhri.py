"""The plan against the closed forms of Seshadhri, Pinar and Kolda (2011)."""

import math

import pytest

import kron_spark as ks
from kron_spark.theory.seshadhri import ClosedForms


class DegreeFormulas:
    """The paper's formulas for the degrees of a 2×2 initiator at an even scale.

    A vertex whose id has ℓ/2 + r zeros expects λτ^r draws.
    """

    def __init__(self, edge_type):
        forms = ClosedForms.of(edge_type)
        edge_factor = edge_type.draws / edge_type.source.count  # Δ
        self.levels = forms.levels  # ℓ
        self.ratio = forms.ratio  # τ
        self.middle_degree = edge_factor * (1 - 4 * forms.skew**2) ** (forms.levels / 2)  # λ

    def degree_count_shape(self, degree):
        """The vertices of an out-degree, up to a constant factor (Theorem 1)."""
        return self._slice(round(self._place(degree)), degree) / math.sqrt(degree)

    def degree_count(self, degree):
        """The vertices of an out-degree from e·ln 2·ℓ to √n (Lemma 3)."""
        below = math.floor(self._place(degree))
        both = self._slice(below, degree) + self._slice(below + 1, degree)
        return both / math.sqrt(2 * math.pi * degree)

    def isolated_vertices(self):
        """The isolated vertices of a symmetric initiator, within 1% of all (Theorem 5)."""
        return sum(
            math.comb(self.levels, zeros)
            * math.exp(-2 * self.middle_degree * self.ratio ** (zeros - self.levels / 2))
            for zeros in range(self.levels + 1)
        )

    def _place(self, degree):
        """θ, the surplus of zeros at which an id expects this degree."""
        return math.log(degree / self.middle_degree) / math.log(self.ratio)

    def _slice(self, place, degree):
        """The ids with this surplus of zeros, each weighted by its nearness to the degree."""
        zeros = self.levels // 2 + place
        if zeros < 0:
            return 0
        miss = (self._place(degree) - place) * math.log(self.ratio)
        return math.exp(-degree * miss**2 / 2) * math.comb(self.levels, zeros)


@pytest.mark.parametrize("scale", [16, 26, 36])
def test_the_papers_closed_forms_agree_with_the_exact_sums(scale):
    spec = ks.GraphSpec(scale=scale, duplicates="keep")
    forms = DegreeFormulas(spec.graph.edge_type(None))
    plan = ks.plan(spec)
    assert forms.isolated_vertices() == pytest.approx(plan.isolated_vertices, abs=0.01 * 2**scale)
    counts = dict(plan.degree_histogram)
    peaks = [round(forms.middle_degree * forms.ratio**place) for place in range(scale // 2)]
    peaks = [d for d in peaks if math.e * math.log(2) * scale <= d <= min(4000, 2 ** (scale / 2))]
    assert peaks
    for degree in (peak + round(side * peak**0.5) for peak in peaks for side in (-1, 0, 1)):
        assert forms.degree_count(degree) == pytest.approx(counts[degree], rel=0.15)
        shape = forms.degree_count_shape(degree) / math.sqrt(2 * math.pi)
        assert shape == pytest.approx(counts[degree], rel=0.15)


def test_theorem_4_gives_the_advice_on_noise():
    edge_type = ks.GraphSpec(scale=26).graph.edge_type(None)
    assert 0.08 < ClosedForms.of(edge_type).smoothing_noise() < 0.11
    assert "--noise 0.09" in ks.plan(ks.GraphSpec(scale=26)).warnings[-1]
    assert "comb" not in str(ks.plan(ks.GraphSpec(scale=26, noise=0.09)).warnings)
