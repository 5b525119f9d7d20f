import numpy as np
import pytest
from scipy import stats

from kron_spark.core.models.bernoulli import Bernoulli
from kron_spark.core.models.noise import level_matrices
from tests.support.edge_types import plain_edge_type
from tests.support.slow_versions import (
    SIGNIFICANCE,
    cell_counts,
    coins_p_value,
    fits,
    flip_coins,
    product,
)

TRIALS = 400
CASES = {
    "near 1": {"initiator": "0.99 0.7; 0.5 0.2", "scale": 4},
    "0 and 1": {"initiator": "1 0.8; 0 0.6", "scale": 4},
    "undirected": {"initiator": "1 0.65; 0.65 0.3", "scale": 4, "undirected": True},
    "3x3, restricted": {"initiator": "1 .9 .2; .5 0 .7; .3 .8 .95", "vertices": 20},
    "noisy": {"initiator": "0.8 0.6; 0.5 0.4", "scale": 4, "noise": 0.06, "noise_mode": "ramp"},
}


def chances_of(edge_type):
    chances = product(level_matrices(edge_type))[: edge_type.source.count, : edge_type.target.count]
    return np.triu(chances) if edge_type.undirected else chances


@pytest.mark.parametrize("flags", CASES.values(), ids=CASES)
def test_every_cell_has_its_own_coin(flags):
    samplers = [
        Bernoulli(plain_edge_type(**flags, model="bernoulli", seed=seed), 8)
        for seed in range(TRIALS)
    ]
    assert len(list(samplers[0].tree.partition(0, 1))) > 2
    graphs = np.array([cell_counts(sampler, partitions=2) for sampler in samplers])
    chances = chances_of(samplers[0].edge_type)
    assert graphs.max() == 1
    assert fits(coins_p_value(graphs.sum(axis=0), chances, TRIALS))
    # Coins that depended on each other would change the spread of the total.
    spread = ((graphs.sum(axis=(1, 2)) - chances.sum()) ** 2).sum() / (chances - chances**2).sum()
    assert SIGNIFICANCE < stats.chi2.sf(spread, TRIALS) < 1 - SIGNIFICANCE


def test_the_coin_test_passes_the_naive_algorithm_and_rejects_ball_dropping():
    rng = np.random.default_rng(0)
    chances = chances_of(plain_edge_type(**CASES["near 1"]))
    naive = sum(flip_coins(rng, chances) for _ in range(TRIALS))
    balls = rng.multinomial(round(chances.sum()), chances.ravel() / chances.sum(), TRIALS) > 0
    assert fits(coins_p_value(naive, chances, TRIALS))
    near_one = chances > 0.6
    dropped = balls.sum(axis=0).reshape(chances.shape)
    assert not fits(coins_p_value(dropped[near_one], chances[near_one], TRIALS))


def test_a_large_graph_has_the_right_edges_at_every_chance():
    edge_type = plain_edge_type(initiator="0.99 0.8; 0.7 0.3", scale=11, model="bernoulli")
    chances = chances_of(edge_type)
    counts = cell_counts(Bernoulli(edge_type, 5000))
    classes, kind, sizes = np.unique(np.round(chances, 14), return_inverse=True, return_counts=True)
    seen = np.bincount(kind.ravel(), counts.ravel())
    assert fits(coins_p_value(seen, classes, sizes))


def test_chances_of_0_and_1_give_the_exact_product():
    edge_type = plain_edge_type(initiator="1 1; 1 0", scale=9, model="bernoulli")
    assert (cell_counts(Bernoulli(edge_type, 1000)) == chances_of(edge_type)).all()
