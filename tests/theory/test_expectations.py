"""The sums over a weighted sample, against the explicit matrix and each other."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import kron_spark as ks
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.smoothing import resample
from kron_spark.theory import expectations, weighted_sample
from tests.support.slow_versions import folded, product, shuffled_product

SMALL = {
    "odd scale": {"scale": 7, "initiator": "0.5 0.3; 0.12 0.08"},
    "3x3 undirected": {
        "scale": 4,
        "initiator": "4 2 0; 1 1 1; 2 0 1",
        "edges": 700,
        "undirected": True,
    },
    "kept, no loops": {"scale": 6, "duplicates": "keep", "self_loops": "drop", "undirected": True},
    "noisy, restricted": {"vertices": 100, "noise": 0.1, "edge_factor": 4},
    "smooth": {"scale": 4, "smooth": [5], "edge_factor": 3, "undirected": True},
    "coins": {"scale": 7, "model": "bernoulli", "initiator": "1 0.6; 0.4 0.1"},
    "undirected coins": {
        "scale": 7,
        "model": "bernoulli",
        "initiator": ".9 .6; .6 .1",
        "undirected": True,
    },
}


@pytest.mark.parametrize("flags", SMALL.values(), ids=SMALL)
def test_expectations_are_those_of_the_explicit_matrix(flags):
    spec = ks.GraphSpec(**flags)
    edge_type = spec.graph.edge_type(None)
    levels = level_matrices(edge_type)
    size = edge_type.source.count
    resampled = [resample(np.array(spec.initiator), side) for side in spec.smooth]
    mass = (shuffled_product(levels + resampled) if resampled else product(levels))[:size, :size]
    coins = spec.model == "bernoulli"
    kept = spec.duplicates == "keep"
    mass = mass if coins else mass / mass.sum()
    if spec.undirected:
        mass = np.triu(mass) if coins else folded(mass)
    if spec.self_loops == "drop":
        np.fill_diagonal(mass, 0)
    if coins:
        cells = mass
    elif kept:
        cells = edge_type.draws * mass
    else:
        cells = 1 - (1 - mass) ** edge_type.draws
    around = mass + mass.T - np.diag(mass.diagonal())
    if coins:
        alone = (1 - mass).prod(axis=0) * (1 - mass + np.diag(mass.diagonal())).prod(axis=1)
    else:
        alone = (1 - around.sum(axis=1)) ** edge_type.draws
    figures = expectations.predict_random(edge_type)
    assert not figures.errors
    assert (figures.edges, figures.self_loops) == pytest.approx((cells.sum(), cells.trace()))
    assert figures.isolated == pytest.approx(alone.sum())

    lists = cells + np.triu(cells, 1).T if spec.undirected else cells
    degrees = np.arange(600)
    if kept:
        laws = [
            stats.binom.pmf(degrees, edge_type.draws, row.sum() / edge_type.draws) for row in lists
        ]
    else:
        laws = [
            np.fft.irfft(np.fft.rfft([1 - row, row], 600, axis=0).prod(axis=1)) for row in lists
        ]
    predicted = dict(figures.histogram)
    distance = np.abs(np.sum(laws, axis=0) - [predicted.get(d, 0) for d in degrees]).sum() / 2
    assert distance < (1e-5 if kept else 0.01) * size


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 24},
        {"scale": 24, "preset": "graphalytics"},
        {"scale": 22, "model": "bernoulli", "initiator": "0.98 0.6; 0.5 0.1"},
    ],
)
def test_sampled_sums_are_within_their_stated_errors(flags, monkeypatch):
    edge_type = ks.GraphSpec(**flags).graph.edge_type(None)
    exact = expectations.predict_random(edge_type)
    monkeypatch.setattr(weighted_sample, "MAX_CLASS_WORK", 0)
    monkeypatch.setattr(
        weighted_sample, "_weighted_sample", cache(weighted_sample._weighted_sample.__wrapped__)
    )
    sampled = expectations.predict_random.__wrapped__(edge_type)
    assert 0 < sampled.errors["isolated"] < 0.002 * edge_type.source.count
    for name, error in sampled.errors.items():
        assert getattr(sampled, name) == pytest.approx(getattr(exact, name), abs=4 * error + 1e-3)
