import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kron_spark.core.cells import in_order
from kron_spark.core.models.descent import Descent
from kron_spark.core.sampling.walks import draw, draw_cells
from tests.support.edge_types import plain_edge_type
from tests.support.slow_versions import (
    SIGNIFICANCE,
    cell_counts,
    fits,
    folded,
    multinomial_p_value,
    product,
)

INITIATORS = {
    "2x2 symmetric": ("0.57 0.19; 0.19 0.05", 5),
    "2x2 asymmetric": ("0.5 0.3; 0.12 0.08", 5),
    "3x3 symmetric": ("0.3 0.15 0.05; 0.15 0.1 0.08; 0.05 0.08 0.04", 3),
    "3x3 asymmetric": ("0.3 0.2 0; 0.05 0.1 0.12; 0.13 0.03 0.07", 3),
}


def pairs(pieces):
    found = []
    for piece in pieces:
        found += zip(piece.cells.src.tolist(), piece.cells.dst.tolist(), strict=True)
    return found


@pytest.mark.parametrize("block_draws", [3000, 2**19])
@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("initiator", "scale"), INITIATORS.values(), ids=INITIATORS)
def test_cell_frequencies_are_the_kronecker_power(initiator, scale, undirected, block_draws):
    flags = {"initiator": initiator, "scale": scale, "undirected": undirected}
    sampler = Descent(plain_edge_type(**flags, edges=400_000, duplicates="keep"), block_draws)
    if block_draws == 3000:
        blocks = list(sampler.tree.partition(0, 1))
        assert len(blocks) > 100
        assert sum(block.rows == range(1) for block in blocks) > 5, "the hub row is split"
    power = product([sampler.edge_type.initiator] * scale)
    counts = cell_counts(sampler)
    assert counts.sum() == 400_000
    assert fits(multinomial_p_value(counts, folded(power) if undirected else power))


def test_the_cell_test_rejects_wrong_samplers():
    power = product([[[0.5, 0.3], [0.12, 0.08]]] * 5)
    rng = np.random.default_rng(0)

    def drawn_from(weights):
        return rng.multinomial(400_000, weights.ravel() / weights.sum()).reshape(weights.shape)

    slightly_off = product([[[0.51, 0.29], [0.12, 0.08]]] * 5)
    assert fits(multinomial_p_value(drawn_from(power), power))
    assert not fits(multinomial_p_value(drawn_from(slightly_off), power))
    assert not fits(multinomial_p_value(drawn_from(np.triu(power)), folded(power)))
    assert not fits(multinomial_p_value(np.round(400_000 * power), power)), "fixed quotas"


def test_blocks_have_no_fixed_quota():
    trees = (
        Descent(plain_edge_type(scale=6, edges=10_000, seed=seed), 9000).tree for seed in range(300)
    )
    firsts = np.array([next(tree.partition(0, 1)).draws for tree in trees])
    scores = (firsts - 7600) / np.sqrt(10_000 * 0.76 * 0.24)
    assert stats.kstest(scores, "norm").pvalue > SIGNIFICANCE


@pytest.mark.parametrize("scale", [24, 48, 62])
def test_levels_are_independent_of_each_other_at_any_scale(scale):
    edge_type = plain_edge_type(
        initiator="0.4 0.3; 0.2 0.1", scale=scale, edges=300_000, duplicates="keep"
    )
    src, dst = np.concatenate(
        [piece.cells for piece in Descent(edge_type, 2**17).partition(0, 1)], axis=1
    )
    picks = [2 * (src >> level & 1) + (dst >> level & 1) for level in range(scale)]
    both = np.outer(np.ravel(edge_type.initiator), np.ravel(edge_type.initiator)).ravel()
    for gap in (1, 7):
        for lower, upper in zip(picks, picks[gap:], strict=False):
            counts = np.bincount(4 * lower + upper, minlength=16)
            assert multinomial_p_value(counts, both) > SIGNIFICANCE / scale


@given(
    st.integers(0, 7), st.integers(0, 3000), st.booleans(), st.integers(1, 70), st.integers(0, 9)
)
def test_shares_make_up_one_sorted_graph(scale, edges, undirected, count, seed):
    def sampler(**flags):
        return Descent(
            plain_edge_type(scale=scale, edges=edges, undirected=undirected, seed=seed, **flags),
            150,
        )

    kept = pairs(sampler(duplicates="keep").partition(0, 1))
    assert len(kept) == edges
    assert kept == sorted(kept)
    simple = sampler(self_loops="drop")
    shares = [pair for index in range(count) for pair in pairs(simple.partition(index, count))]
    assert shares == sorted({(src, dst) for src, dst in kept if src != dst})


@pytest.mark.parametrize("scale", [10, 32, 33])
def test_packed_keys_hold_the_same_draws_as_two_columns(scale):
    sampler = Descent(plain_edge_type(scale=scale, edges=5000), 1000)
    for block in sampler.tree.partition(0, 1):
        arguments = sampler.automaton_in(block), block, block.key(0, "test"), block.draws
        assert np.array_equal(draw_cells(*arguments, True, True), in_order(draw(*arguments)))


def test_a_trillion_draws_into_sixteen_cells_take_no_time():
    assert len(pairs(Descent(plain_edge_type(scale=2, edges=10**12)).partition(0, 1))) == 16


@given(st.integers(0, 40), st.integers(0, 40), st.sampled_from(["keep", "drop"]), st.booleans())
def test_a_range_has_the_same_edges_in_order_or_not(low, high, duplicates, undirected):
    sampler = Descent(
        plain_edge_type(scale=6, edges=900, duplicates=duplicates, undirected=undirected), 60
    )
    expected = [pair for pair in pairs(sampler.partition(0, 1)) if low <= pair[0] < high]
    assert pairs(sampler.covering(range(low, high))) == expected
    unordered = pairs(sampler.covering(range(low, high), ordered=False))
    assert sorted(unordered if duplicates == "keep" else set(unordered)) == expected
