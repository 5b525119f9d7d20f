"""The expected counts and degrees of a random model's graph, as sums over a weighted sample."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats
from kron_spark.core.models.descent import automaton_for
from kron_spark.theory.degrees import histogram
from kron_spark.theory.distinct_edges import draws_for, expected_distinct
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.weighted_sample import (
    WeightedSample,
    hit_probability,
    total,
    weighted_sample,
)

TINY = 1e-300
ALMOST_SURE = 1 - 1e-15


@lru_cache(maxsize=8)
def predict_random(edge_type: EdgeType, with_histogram: bool = True) -> Prediction:
    """The prediction for a random model."""
    sample, coins, kept = (
        weighted_sample(edge_type),
        edge_type.model.flips_coins,
        edge_type.duplicates == "keep",
    )
    vertices, entries = sample.vertices, sample.entries
    draws = draws_for(edge_type) if edge_type.duplicates == "redraw" else float(edge_type.draws)
    loop = vertices.loop * (edge_type.self_loops == "keep")

    def copies(mass: Floats) -> Floats:
        """The expected number of edges in a cell."""
        return mass if coins else draws * mass if kept else hit_probability(mass, draws)

    mean = _over_list(sample, copies(entries.mass)) + copies(loop)
    if kept:
        squares = mean**2 / max(1.0, draws)  # A degree is then a binomial, exactly.
    else:
        squares = _over_list(sample, copies(entries.mass) ** 2) + copies(loop) ** 2
    if coins:
        no_loop = 1 - np.minimum(loop, 1)
        empty = no_loop * np.exp(-_over_list(sample, _hazard(entries.mass)))
        alone = no_loop * np.exp(-_around(sample, _hazard(entries.mass) + _hazard(entries.reverse)))
    else:
        empty, alone = (
            1 - hit_probability(mass + loop, draws) for mass in (vertices.listed, vertices.touching)
        )
    touching = _around(sample, copies(entries.mass) + copies(entries.reverse))

    isolated, isolated_error = _isolated(edge_type, sample, alone)
    loops, loops_error = total(vertices.weight * copies(loop), vertices.samples)
    # Draws that land on a loop, and draws that land anywhere else, are counted at the vertices.
    looping, looping_error = total(vertices.weight * vertices.loop, vertices.samples)
    if coins:
        apart = float(automaton_for(edge_type).mass[0]) - looping
        edges, edges_error, repeats, draws = apart + loops, looping_error, 0.0, apart + looping
    else:
        landed = draws * (1 - looping * (edge_type.self_loops == "drop"))
        different, error = expected_distinct(edge_type, draws)
        repeats = max(0.0, landed - different)
        edges, edges_error = (landed, 0.0) if kept else (different, error)
    if edge_type.duplicates == "redraw":
        edges, edges_error = edge_type.draws, 0.0

    # Distinct cells are negatively correlated, so a count's variance is at most its mean. The
    # edges are also the draws less the losses. One edge can connect two vertices.
    edge_variance = edges if coins else min(edges, 2 * max(0.0, draws - edges))
    variances = {
        "edges": 0.0 if edge_type.duplicates == "redraw" else edge_variance,
        "self_loops": loops,
        "repeats": 2 * repeats,
        "isolated": 2 * float((vertices.weight * alone * (1 - alone)).sum()),
    }
    errors = {"edges": edges_error, "self_loops": loops_error, "isolated": isolated_error}
    errors["repeats"] = 0.0 if coins else error
    return Prediction(
        edges=edges,
        self_loops=loops,
        repeats=repeats,
        isolated=isolated,
        histogram=histogram(_weights(edge_type, sample), mean, squares, empty)
        if with_histogram
        else (),
        largest_degree=float(mean.max()),
        largest_touching=float(touching.max()),
        draws=draws,
        errors={name: error for name, error in errors.items() if error},
        deviations={name: math.sqrt(variance) for name, variance in variances.items()},
    )


@lru_cache(maxsize=8)
def predict_reciprocal(edge_type: EdgeType) -> Prediction:
    """The prediction for a graph with `reciprocity`, from that for its pairs."""
    pairs, mutual, kept = (
        predict_random(edge_type.pairs),
        edge_type.mutual_share,
        edge_type.duplicates == "keep",
    )
    sample = weighted_sample(replace(edge_type.pairs, undirected=False))
    vertices, entries = sample.vertices, sample.entries
    mass, loop = entries.mass + entries.reverse, vertices.loop * (edge_type.self_loops == "keep")
    outward = mutual + (1 - mutual) * vertices.listed / np.maximum(vertices.touching, TINY)
    hits, looped = hit_probability(mass, pairs.draws), hit_probability(loop, pairs.draws)
    mean = outward * _around(sample, hits) + looped
    squares = outward**2 * _around(sample, hits**2) + looped**2
    chance = np.clip(squares / np.maximum(mean, TINY), TINY, ALMOST_SURE)
    empty = np.exp(mean / chance * np.log1p(-chance))
    if kept:
        mean, squares = pairs.draws * (outward * vertices.touching + loop), 0 * squares
    # All the copies of a pair go the same way.
    copies = (pairs.draws * mass) ** 2 * kept + hits
    spread = math.sqrt(mutual * (1 - mutual) * float(entries.weight @ copies))
    edges = pairs.edges + mutual * (pairs.edges - pairs.self_loops)
    deviation = math.hypot(2 * pairs.deviations["edges"], spread, pairs.deviations["self_loops"])
    return replace(
        pairs,
        edges=edge_type.draws if edge_type.duplicates == "redraw" else edges,
        repeats=pairs.repeats * (1 + mutual),
        histogram=histogram(_weights(edge_type, sample), mean, squares, empty),
        largest_degree=float(mean.max()),
        largest_touching=pairs.largest_degree * (1 + mutual),
        draws=pairs.draws * (1 + mutual),
        errors={
            name: error * (1 + mutual * (name != "isolated"))
            for name, error in pairs.errors.items()
        },
        deviations={**pairs.deviations, "edges": deviation * (edge_type.duplicates != "redraw")},
    )


def _weights(edge_type: EdgeType, sample: WeightedSample) -> Floats:
    """The vertices' weights, scaled so that they sum to exactly the vertex count."""
    return sample.vertices.weight * (edge_type.source.count / float(sample.vertices.weight.sum()))


def _isolated(edge_type: EdgeType, sample: WeightedSample, alone: Floats) -> tuple[float, float]:
    """The expected isolated vertices and their standard error, from the rarer of the two kinds."""
    weight, samples = sample.vertices.weight, sample.vertices.samples
    isolated, error = total(weight * alone, samples)
    connected, other_error = total(weight * (1 - alone), samples)
    return (
        (isolated, error)
        if error <= other_error
        else (edge_type.source.count - connected, other_error)
    )


def _hazard(chance: Floats) -> Floats:
    return -np.log1p(-np.minimum(chance, ALMOST_SURE))


def _over_list(sample: WeightedSample, values: Floats) -> Floats:
    """For each vertex, the sum of the entries' values over its neighbour list."""
    return sample.vertices.listed * _per_mass(sample, values, sample.entries.mass)


def _around(sample: WeightedSample, values: Floats) -> Floats:
    """Like `_over_list`, over every cell that touches a vertex; `values` includes the mirrors."""
    mass = sample.entries.mass + sample.entries.reverse
    return sample.vertices.touching * _per_mass(sample, values, mass)


def _per_mass(sample: WeightedSample, values: Floats, mass: Floats) -> Floats:
    entries, groups = sample.entries, int(sample.group.max()) + 1
    above = np.bincount(entries.group, entries.weight * values, groups)
    below = np.bincount(entries.group, entries.weight * mass, groups)
    return np.asarray(above / np.where(below > 0, below, 1), np.float64)[sample.group]
