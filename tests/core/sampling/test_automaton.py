import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.core.sampling.automaton import restrict
from kron_spark.core.sampling.building import build
from tests.support.slow_versions import folded, product


def weights_of(automaton, state=0):
    """Every cell's weight, by following every walk."""
    side = automaton.side[state]
    if side == 1:
        return np.ones((1, 1))
    matrix = np.zeros((side, side))
    for move in range(automaton.first_move[state], automaton.first_move[state + 1]):
        rest = weights_of(automaton, automaton.target[move])
        row = automaton.row[move]
        column = automaton.column[move]
        matrix[row : row + len(rest), column : column + len(rest)] += automaton.weight[move] * rest
    return matrix


@st.composite
def cases(draw):
    size, levels = draw(st.sampled_from([(2, 1), (2, 4), (3, 3), (5, 2)]))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    weights = rng.random((levels, size, size))
    is_kept = rng.random((levels, size, size)) > 0.15
    matrices = list(np.where(is_kept, weights, 0.0))
    ends = st.lists(st.integers(0, size**levels), min_size=2, max_size=2, unique=True).map(sorted)
    return matrices, range(*draw(ends)), range(*draw(ends))


@given(cases(), st.booleans())
def test_fold_and_restrict_give_the_explicit_matrix(case, undirected):
    matrices, rows, columns = case
    whole = folded(product(matrices)) if undirected else product(matrices)
    expected = np.zeros_like(whole)
    expected[np.ix_(rows, columns)] = whole[np.ix_(rows, columns)]
    automaton = restrict(build([matrices], undirected), rows, columns)
    assert weights_of(automaton) == pytest.approx(expected, rel=1e-12)
    assert automaton.mass[0] == pytest.approx(expected.sum(), rel=1e-12)


def test_the_lightest_row_keeps_its_mass():
    automaton = build([[np.array([[0.57, 0.19], [0.19, 0.05]])] * 60], undirected=False)
    last_row = restrict(automaton, range(2**60 - 1, 2**60), range(2**60))
    assert last_row.mass[0] == pytest.approx(0.24**60, rel=1e-12, abs=0)
