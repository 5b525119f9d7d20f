"""Edge types between any two counts, cell by cell against the matrix that defines them."""

import numpy as np
import pytest

import kron_spark as ks
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.out_degree import OutDegree
from kron_spark.core.models.smoothing import resample
from tests.support.slow_versions import (
    cell_counts,
    fits,
    multinomial_p_value,
    product,
    shuffled_product,
)

INITIATOR = np.array([[0.45, 0.3], [0.1, 0.15]])  # Its row sums and column sums differ.


def edge_type_between(rows, columns, **flags):
    edges = {"from": "A", "to": "B", "initiator": INITIATOR, "duplicates": "keep"} | flags
    vertex = {"A": {"count": rows}, "B": {"count": columns}}
    return ks.GraphSpec(vertex=vertex, edge={"E": edges}).graph.edge_type("E")


def matrix(edge_type, wrong=False):
    """The extra levels of the longer side are on top; `wrong` gives them the other side's sums."""
    rows, columns = edge_type.source.count, edge_type.target.count
    levels = [np.array(level) for level in level_matrices(edge_type)]
    smooth = [resample(INITIATOR, size) for size in edge_type.smooth]
    shared = next(k for k in range(99) if 2**k * np.prod(edge_type.smooth) >= min(rows, columns))
    top, low = levels[: len(levels) - shared], levels[len(levels) - shared :]
    takes_row_sums = (rows > columns) != wrong
    sums = [level.sum(axis=1 if takes_row_sums else 0) for level in top]
    sums = [each[:, None] if rows > columns else each[None] for each in sums]
    square = shuffled_product(low + smooth) if smooth else product(low)
    return product([*sums, square])[:rows, :columns]


@pytest.mark.parametrize("flags", [{}, {"noise": 0.08}, {"smooth": [3]}])
@pytest.mark.parametrize("shape", [(45, 6), (5, 51), (13, 11), (21, 1), (1, 9)])
def test_draws_follow_the_matrix_and_not_a_wrong_one(shape, flags):
    edge_type = edge_type_between(*shape, edges=200_000, **flags)
    counts = cell_counts(Descent(edge_type, 5000))
    assert counts.sum() == 200_000
    assert fits(multinomial_p_value(counts, matrix(edge_type)))
    wrong = matrix(edge_type, wrong=True) if shape != (13, 11) else matrix(edge_type)[::-1]
    assert not fits(multinomial_p_value(counts, wrong))


@pytest.mark.parametrize("shape", [(45, 6), (5, 51)])
def test_with_out_degree_the_destinations_follow_the_column_sums(shape):
    edge_type = edge_type_between(*shape, out_degree=3000)
    counts = cell_counts(OutDegree(edge_type, 7000))
    assert set(counts.sum(axis=1)) == {3000}
    assert fits(multinomial_p_value(counts, np.tile(matrix(edge_type).sum(axis=0), (shape[0], 1))))


def test_redrawn_neighbours_are_the_first_different_ones():
    edge_type = edge_type_between(60_000, 3, out_degree=2, duplicates="redraw")
    counts = cell_counts(OutDegree(edge_type, 7000))
    share = matrix(edge_type).sum(axis=0)
    assert set(counts.sum(axis=1)) == {2}
    assert counts.max() == 1
    share /= share.sum()
    pairs = [(1, 2), (0, 2), (0, 1)]
    left_out = [share[a] * share[b] * (1 / (1 - share[a]) + 1 / (1 - share[b])) for a, b in pairs]
    assert fits(multinomial_p_value((counts == 0).sum(axis=0), np.array(left_out)))
