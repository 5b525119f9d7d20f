import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.core.models.descent import Descent
from kron_spark.core.models.smoothing import resample
from kron_spark.core.spec.flags import GRAPH500
from tests.support.edge_types import plain_edge_type
from tests.support.slow_versions import (
    cell_counts,
    fits,
    folded,
    multinomial_p_value,
    product,
    shuffled_product,
)

SKEWED = np.array([[0.5, 0.3], [0.12, 0.08]])


def test_the_graph500_initiator_resamples_to_the_known_values():
    """Worked out independently, from the closed forms of Anand et al."""
    three = [
        [0.4919390496, 0.1621886593, 0.0523302167],
        [0.1621886593, 0.0467345960, 0.0141687212],
        [0.0523302167, 0.0141687212, 0.0039511599],
    ]
    assert resample(np.array(GRAPH500), 3) == pytest.approx(np.array(three), abs=1e-9)
    five = resample(np.array(GRAPH500), 5)
    first_row = [0.3086944112, 0.1024747691, 0.0892503775, 0.0472220720, 0.0154215883]
    assert [*five[0], five[2, 2]] == pytest.approx([*first_row, 0.0215550835], abs=1e-9)


@st.composite
def initiators(draw):
    size = draw(st.integers(2, 4))
    entries = st.lists(st.integers(0, 100), min_size=size**2, max_size=size**2).filter(any)
    matrix = np.reshape(draw(entries), (size, size))
    return matrix / matrix.sum()


@given(initiators(), st.integers(2, 40))
def test_any_resampling_is_a_distribution(initiator, size):
    grid = resample(initiator, size)
    assert grid.shape == (size, size)
    assert grid.min() >= 0
    assert grid.sum() == pytest.approx(1, abs=1e-12)


@given(initiators())
def test_a_power_of_the_size_gives_the_kronecker_power(initiator):
    assert resample(initiator, len(initiator) ** 2) == pytest.approx(product([initiator] * 2))


def test_a_finer_grid_merges_into_a_coarser_one():
    merged = resample(SKEWED, 21).reshape(7, 3, 7, 3).sum(axis=(1, 3))
    assert merged == pytest.approx(resample(SKEWED, 7), abs=1e-12)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("scale", "sizes"), [(3, [3]), (1, [3, 3]), (1, [3, 5])])
def test_every_edge_has_its_own_order_of_levels(scale, sizes, undirected):
    flags = {"initiator": SKEWED, "scale": scale, "smooth": sizes, "undirected": undirected}
    counts = cell_counts(Descent(plain_edge_type(**flags, edges=400_000, duplicates="keep"), 5000))
    levels = [SKEWED] * scale + [resample(SKEWED, size) for size in sizes]
    arrange = folded if undirected else np.array
    expected = arrange(shuffled_product(levels))
    assert fits(multinomial_p_value(counts, expected))
    for order in (levels, levels[::-1]):
        one_order = np.random.default_rng(0).multinomial(400_000, arrange(product(order)).ravel())
        assert not fits(multinomial_p_value(one_order.reshape(counts.shape), expected))


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("smooth", [[], [3]])
def test_any_vertex_count_is_the_model_restricted(smooth, undirected):
    flags = {"initiator": SKEWED, "vertices": 21, "smooth": smooth, "undirected": undirected}
    counts = cell_counts(Descent(plain_edge_type(**flags, edges=300_000, duplicates="keep"), 5000))
    whole = shuffled_product([SKEWED] * 3 + [resample(SKEWED, 3)] if smooth else [SKEWED] * 5)
    assert fits(multinomial_p_value(counts, (folded(whole) if undirected else whole)[:21, :21]))
