import numpy as np
import pytest
from scipy import stats

import kron_spark as ks
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.noise import level_matrices
from tests.support.edge_types import plain_edge_type
from tests.support.slow_versions import (
    SIGNIFICANCE,
    cell_counts,
    combing,
    fits,
    folded,
    multinomial_p_value,
    product,
)
from tests.support.tables import edge_table

T1, T2, T3, T4 = 0.5, 0.22, 0.16, 0.12
FLAGS = {"initiator": [T1, T2, T3, T4], "scale": 5, "edges": 300_000, "duplicates": "keep"}


def shifted(mu):
    """The paper's formula."""
    return [[T1 - 2 * mu * T1 / (T1 + T4), T2 + mu], [T3 + mu, T4 - 2 * mu * T4 / (T1 + T4)]]


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("mode", ["level", "ramp"])
def test_cells_follow_the_matrices_in_the_manifest(tmp_path, mode, undirected):
    spec = ks.GraphSpec(**FLAGS, noise=0.15, noise_mode=mode, undirected=undirected)
    recorded = np.array(ks.generate(spec, tmp_path, tables="vertices")["level_matrices"])
    shifts = recorded[:, 0, 1] - T2 if mode == "level" else -0.15 + 0.3 * np.arange(5) / 5
    assert recorded == pytest.approx(np.array([shifted(mu) for mu in shifts]))
    arrange = folded if undirected else np.array
    counts = cell_counts(Descent(spec.graph.edge_type(None), 5000))
    assert fits(multinomial_p_value(counts, arrange(product(recorded))))
    assert not fits(multinomial_p_value(counts, arrange(product([shifted(0)] * 5))))


def test_level_noise_is_uniform():
    edge_types = (plain_edge_type(**FLAGS, noise=0.1, seed=seed) for seed in range(400))
    shifts = [matrix[0][1] - T2 for each in edge_types for matrix in level_matrices(each)]
    assert stats.kstest(shifts, stats.uniform(-0.1, 0.2).cdf).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("undirected", [False, True])
def test_noise_drawn_for_every_edge_is_no_noise(undirected):
    rng = np.random.default_rng(0)
    literal = np.zeros((32, 32))
    src = dst = 0
    for _ in range(5):
        bounds = np.cumsum(np.reshape(shifted(rng.uniform(-0.15, 0.15, 300_000)), (4, -1)), axis=0)
        entry = (rng.random(300_000) > bounds[:3]).sum(axis=0)
        src, dst = 2 * src + entry // 2, 2 * dst + entry % 2
    np.add.at(literal, (src, dst), 1)
    ours = cell_counts(
        Descent(
            plain_edge_type(**FLAGS, noise=0.15, noise_mode="edge", undirected=undirected), 5000
        )
    )
    arrange = folded if undirected else np.array
    for counts in (arrange(literal), ours):
        assert fits(multinomial_p_value(counts, arrange(product([shifted(0)] * 5))))


def test_the_largest_noise_leaves_no_entry_negative():
    assert np.min(level_matrices(plain_edge_type(scale=9, noise=0.19, noise_mode="ramp"))) == 0


@pytest.mark.parametrize(
    ("flags", "least", "most"),
    [
        ({"scale": 16}, 50, np.inf),
        ({"scale": 16, "noise": 0.1}, 1, 1.2),
        ({"scale": 15, "smooth": 3}, 1, 1.2),
        ({"scale": 8, "smooth": "3,3,3,3,3"}, 1, 1.2),
    ],
)
def test_noise_and_smoothing_remove_the_combing(flags, least, most):
    sources = edge_table(ks.GraphSpec(**flags, duplicates="keep"))["src"]
    assert least <= combing(np.bincount(sources)) <= most
