import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kron_spark import GraphSpec
from kron_spark.core.scrambling import scramble
from tests.support.tables import edge_table, tuples


@given(st.integers(1, 5000), st.integers(0, 2**64 - 1))
def test_it_is_a_permutation(count, seed):
    assert sorted(scramble(np.arange(count), count, seed)) == list(range(count))


@given(st.integers(1, 2**62), st.integers(0, 2**64 - 1))
def test_it_can_be_undone(count, seed):
    ids = np.random.default_rng(seed).integers(count, size=50)
    assert (scramble(scramble(ids, count, seed), count, seed, backwards=True) == ids).all()


def test_hubs_spread_over_every_bit():
    hubs = np.array([1 << a | 1 << b for a in range(48) for b in range(a)])
    shares = [(scramble(hubs, 2**48, 0) >> bit & 1).mean() for bit in range(48)]
    assert np.abs(np.array(shares) - 0.5).max() < 4.5 * 0.5 / np.sqrt(len(hubs))


@given(st.booleans(), st.sampled_from(["0.57 0.19; 0.19 0.05", "3 2 1; 1 1 1; 0 1 2"]))
def test_it_is_the_same_graph_under_other_names(undirected, initiator):
    flags = {"scale": 4, "edges": 500, "initiator": initiator, "undirected": undirected}
    flags |= {"duplicates": "keep", "edge_property": "w:double"}
    plain = GraphSpec(**flags)
    names = scramble(np.arange(plain.vertex_count), plain.vertex_count, 0)
    arrange = sorted if undirected else list
    renamed = [(*arrange(names[[src, dst]]), w) for src, dst, w in tuples(edge_table(plain))]
    assert tuples(edge_table(GraphSpec(**flags, scramble=True))) == sorted(renamed)
