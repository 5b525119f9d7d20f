"""The expected counts and degrees of a random model's graph, as sums over a weighted sample."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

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


class _Counts(NamedTuple):
    """The expected edges, repeats and draws of a whole edge type."""

    edges: float
    repeats: float
    draws: float
    edges_variance: float  # a bound, from seed to seed
    edges_error: float = 0.0
    repeats_error: float = 0.0


@lru_cache(maxsize=8)
def predict_random(edge_type: EdgeType, with_histogram: bool = True) -> Prediction:
    """The prediction for a model that places draws or flips coins."""
    sample = weighted_sample(edge_type)
    vertices, entries = sample.vertices, sample.entries
    draws = draws_for(edge_type) if edge_type.duplicates == "redraw" else float(edge_type.draws)

    def edges_in(mass: Floats) -> Floats:
        """The expected number of edges in each cell."""
        if edge_type.model.flips_coins:
            return mass
        return draws * mass if edge_type.duplicates == "keep" else hit_probability(mass, draws)

    loop_mass = _kept_loop_mass(edge_type, sample)
    entry_edges = edges_in(entries.mass)
    loop_edges = edges_in(loop_mass)
    mean_degree = _over_list(sample, entry_edges) + loop_edges
    if edge_type.duplicates == "keep":
        squares = mean_degree**2 / max(1.0, draws)  # A degree is then a binomial, exactly.
    else:
        squares = _over_list(sample, entry_edges**2) + loop_edges**2
    touching = _over_touching(sample, entry_edges + edges_in(entries.reverse))

    empty_chance, isolated_chance = _chances_of_no_edge(edge_type, sample, draws)
    isolated, isolated_error = _isolated(edge_type, sample, isolated_chance)
    loops, loops_error = total(vertices.weight * loop_edges, vertices.samples)
    if edge_type.model.flips_coins:
        counts = _counts_of_coins(edge_type, sample, loops)
    else:
        counts = _counts_of_draws(edge_type, sample, draws)
    degrees = []
    if with_histogram:
        degrees = histogram(_weights(edge_type, sample), mean_degree, squares, empty_chance)

    # Distinct cells are negatively correlated, so a count's variance is at most its mean. One edge
    # can connect two vertices.
    variances = {
        "edges": counts.edges_variance,
        "self_loops": loops,
        "repeats": 2 * counts.repeats,
        "isolated": 2 * float((vertices.weight * isolated_chance * (1 - isolated_chance)).sum()),
    }
    errors = {
        "edges": counts.edges_error,
        "self_loops": loops_error,
        "isolated": isolated_error,
        "repeats": counts.repeats_error,
    }
    return Prediction(
        edges=counts.edges,
        self_loops=loops,
        repeats=counts.repeats,
        isolated=isolated,
        histogram=degrees,
        largest_degree=float(mean_degree.max()),
        largest_touching=float(touching.max()),
        draws=counts.draws,
        errors={name: error for name, error in errors.items() if error},
        deviations={name: math.sqrt(variance) for name, variance in variances.items()},
    )


@lru_cache(maxsize=8)
def predict_reciprocal(edge_type: EdgeType) -> Prediction:
    """The prediction for an edge type with `reciprocity`, from the prediction for its pairs."""
    pairs = predict_random(edge_type.pairs)
    mutual = edge_type.mutual_share
    sample = weighted_sample(replace(edge_type.pairs, undirected=False))
    vertices, entries = sample.vertices, sample.entries
    pair_mass = entries.mass + entries.reverse
    loop_mass = _kept_loop_mass(edge_type, sample)

    # The share of a vertex's pairs that have an edge from it
    outward = mutual + (1 - mutual) * vertices.listed / np.maximum(vertices.touching, TINY)
    pair_chance = hit_probability(pair_mass, pairs.draws)
    loop_chance = hit_probability(loop_mass, pairs.draws)
    mean_degree = outward * _over_touching(sample, pair_chance) + loop_chance
    squares = outward**2 * _over_touching(sample, pair_chance**2) + loop_chance**2
    # A degree is taken to be the binomial with that mean and variance.
    trial_chance = np.clip(squares / np.maximum(mean_degree, TINY), TINY, ALMOST_SURE)
    empty_chance = np.exp(mean_degree / trial_chance * np.log1p(-trial_chance))
    squared_copies = pair_chance
    if edge_type.duplicates == "keep":
        mean_degree = pairs.draws * (outward * vertices.touching + loop_mass)
        squares = np.zeros_like(squares)
        squared_copies = (pairs.draws * pair_mass) ** 2 + pair_chance

    edges: float
    if edge_type.duplicates == "redraw":
        edges = edge_type.draws
        edges_deviation = 0.0
    else:
        edges = pairs.edges + mutual * (pairs.edges - pairs.self_loops)
        # All the copies of a pair go the same way.
        of_directions = math.sqrt(mutual * (1 - mutual) * float(entries.weight @ squared_copies))
        edges_deviation = math.hypot(
            2 * pairs.deviations["edges"], of_directions, pairs.deviations["self_loops"]
        )
    return replace(
        pairs,
        edges=edges,
        repeats=pairs.repeats * (1 + mutual),
        histogram=histogram(_weights(edge_type, sample), mean_degree, squares, empty_chance),
        largest_degree=float(mean_degree.max()),
        largest_touching=pairs.largest_degree * (1 + mutual),
        draws=pairs.draws * (1 + mutual),
        errors={
            name: error if name == "isolated" else error * (1 + mutual)
            for name, error in pairs.errors.items()
        },
        deviations={**pairs.deviations, "edges": edges_deviation},
    )


def _counts_of_coins(edge_type: EdgeType, sample: WeightedSample, kept_loops: float) -> _Counts:
    diagonal, diagonal_error = _diagonal_mass(sample)
    off_diagonal = float(automaton_for(edge_type).mass[0]) - diagonal
    edges = off_diagonal + kept_loops
    return _Counts(
        edges,
        repeats=0.0,
        draws=off_diagonal + diagonal,
        edges_variance=edges,
        edges_error=diagonal_error,
    )


def _counts_of_draws(edge_type: EdgeType, sample: WeightedSample, draws: float) -> _Counts:
    kept_draws = draws
    if edge_type.self_loops == "drop":
        diagonal, _ = _diagonal_mass(sample)
        kept_draws = draws * (1 - diagonal)
    distinct, error = expected_distinct(edge_type, draws)
    repeats = max(0.0, kept_draws - distinct)
    if edge_type.duplicates == "redraw":
        return _Counts(edge_type.draws, repeats, draws, edges_variance=0.0, repeats_error=error)
    edges = kept_draws if edge_type.duplicates == "keep" else distinct
    return _Counts(
        edges,
        repeats,
        draws,
        # The edges are the draws less the lost ones, so they vary no more than the losses do.
        edges_variance=min(edges, 2 * max(0.0, draws - edges)),
        edges_error=0.0 if edge_type.duplicates == "keep" else error,
        repeats_error=error,
    )


def _diagonal_mass(sample: WeightedSample) -> tuple[float, float]:
    """The mass of all the loops, and its standard error."""
    return total(sample.vertices.weight * sample.vertices.loop, sample.vertices.samples)


def _kept_loop_mass(edge_type: EdgeType, sample: WeightedSample) -> Floats:
    """The mass of each vertex's loop, or 0 if loops are dropped."""
    loop = sample.vertices.loop
    return loop if edge_type.self_loops == "keep" else np.zeros_like(loop)


def _chances_of_no_edge(
    edge_type: EdgeType, sample: WeightedSample, draws: float
) -> tuple[Floats, Floats]:
    """Each vertex's chance of an empty neighbour list, and its chance of being isolated."""
    vertices, entries = sample.vertices, sample.entries
    loop_mass = _kept_loop_mass(edge_type, sample)
    if not edge_type.model.flips_coins:
        empty = 1 - hit_probability(vertices.listed + loop_mass, draws)
        isolated = 1 - hit_probability(vertices.touching + loop_mass, draws)
        return empty, isolated
    no_loop = 1 - np.minimum(loop_mass, 1)
    hazard = _hazard(entries.mass)
    empty = no_loop * np.exp(-_over_list(sample, hazard))
    isolated = no_loop * np.exp(-_over_touching(sample, hazard + _hazard(entries.reverse)))
    return empty, isolated


def _weights(edge_type: EdgeType, sample: WeightedSample) -> Floats:
    """The vertices' weights, scaled so that they sum to exactly the vertex count."""
    return sample.vertices.weight * (edge_type.source.count / float(sample.vertices.weight.sum()))


def _isolated(edge_type: EdgeType, sample: WeightedSample, chance: Floats) -> tuple[float, float]:
    """The expected isolated vertices and their standard error, from each vertex's chance.

    It counts the isolated vertices or the connected ones, whichever gives the smaller error.
    """
    vertices = sample.vertices
    isolated, error = total(vertices.weight * chance, vertices.samples)
    connected, connected_error = total(vertices.weight * (1 - chance), vertices.samples)
    if error <= connected_error:
        return isolated, error
    return edge_type.source.count - connected, connected_error


def _hazard(chance: Floats) -> Floats:
    """The cumulative hazard −ln(1 − chance), which adds up over independent coins."""
    return -np.log1p(-np.minimum(chance, ALMOST_SURE))


def _over_list(sample: WeightedSample, values: Floats) -> Floats:
    """For each vertex, the sum of the entries' values over its neighbour list."""
    return sample.vertices.listed * _per_mass(sample, values, sample.entries.mass)


def _over_touching(sample: WeightedSample, values: Floats) -> Floats:
    """For each vertex, the sum of the values over every cell that has an end at the vertex.

    An entry's value is for its cell and that cell's mirror image together.
    """
    mass = sample.entries.mass + sample.entries.reverse
    return sample.vertices.touching * _per_mass(sample, values, mass)


def _per_mass(sample: WeightedSample, values: Floats, mass: Floats) -> Floats:
    """For each vertex, the value per unit of mass among the entries of its group."""
    entries = sample.entries
    groups = int(sample.group.max()) + 1
    group_values = np.bincount(entries.group, entries.weight * values, groups)
    group_mass = np.bincount(entries.group, entries.weight * mass, groups)
    ratios = np.asarray(group_values / np.where(group_mass > 0, group_mass, 1), np.float64)
    return ratios[sample.group]
