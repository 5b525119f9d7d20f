import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kron_spark.core.models import redraw
from kron_spark.core.models.redraw import Redraw, find_end
from tests.support.edge_types import plain_edge_type
from tests.support.slow_versions import SIGNIFICANCE, cell_counts, first_distinct, folded, product

TRIALS = 300
INITIATOR = [[0.55, 0.22], [0.15, 0.08]]


def finished(block_draws, **flags):
    sampler = Redraw(plain_edge_type(**flags, duplicates="redraw"), block_draws)
    end, _ = find_end(sampler.draws, lambda window: [sampler.tally(window, i, 2) for i in range(2)])
    return Redraw(sampler.edge_type, block_draws, end)


def same_law(counts, reference, trials):
    """Whether each cell is an edge as often as in many more trials of the reference."""
    chances = (counts + reference) / (TRIALS + trials)
    doubtful = (TRIALS * chances > 3) & (TRIALS * (1 - chances) > 3)
    variance = (chances * (1 - chances) * (1 / TRIALS + 1 / trials))[doubtful]
    statistic = ((counts / TRIALS - reference / trials)[doubtful] ** 2 / variance).sum()
    return stats.chi2.sf(statistic, doubtful.sum()) > SIGNIFICANCE


@pytest.mark.parametrize("undirected", [False, True])
def test_the_graph_is_the_first_distinct_edges_of_one_stream(undirected):
    rng = np.random.default_rng(0)
    weights = product([INITIATOR] * 4)
    weights = folded(weights) if undirected else weights
    literal = sum(first_distinct(rng, weights, 48) for _ in range(3000))
    flags = {"initiator": INITIATOR, "scale": 4, "edges": 48, "undirected": undirected}
    samplers = [finished(20, **flags, seed=seed) for seed in range(TRIALS)]
    assert len(list(samplers[0].tree.partition(0, 1))) > 2
    assert same_law(sum(cell_counts(sampler, 1) for sampler in samplers), literal, 3000)

    def refilled_inside_blocks():
        quarters = np.split(weights, 4)
        quotas = rng.multinomial(48, [quarter.sum() for quarter in quarters])
        most = [np.count_nonzero(quarter) for quarter in quarters]
        parts = zip(quarters, np.minimum(quotas, most), strict=True)
        return np.concatenate([first_distinct(rng, quarter, quota) for quarter, quota in parts])

    assert not same_law(sum(refilled_inside_blocks() for _ in range(TRIALS)), literal, 3000)


@given(st.integers(0, 400), st.booleans(), st.sampled_from(["keep", "drop"]), st.integers(0, 99))
def test_there_are_exactly_as_many_edges_as_asked(edges, undirected, self_loops, seed):
    flags = {"edges": edges, "undirected": undirected, "self_loops": self_loops, "seed": seed}
    counts = cell_counts(finished(60, scale=4, smooth=3, **flags))
    assert (counts.sum(), np.count_nonzero(counts)) == (edges, edges)
    assert self_loops == "keep" or not counts.diagonal().any()


def test_the_course_of_the_search_does_not_change_the_graph(monkeypatch):
    usual = finished(5000, scale=12)
    monkeypatch.setattr(redraw, "MAX_LISTED", 64)
    monkeypatch.setattr(redraw, "FIRST_WINDOW", 0.7)
    assert finished(5000, scale=12) == usual


def test_a_search_that_cannot_end_gives_up(monkeypatch):
    monkeypatch.setattr(redraw, "DRAWS_ALWAYS_ALLOWED", 1000)
    with pytest.raises(ValueError, match="found only 4 of 5"):
        finished(100, scale=1, edges=5)
