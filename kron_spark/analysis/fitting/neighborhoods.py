"""The degrees and the clustering of a model with communities, from sampled vertices' neighbours.

No twin is drawn, so the cost does not depend on its size. The model is undirected and 2×2, with one
layer of communities. The draws on a pair are then nearly a Poisson count, whose mean is a product
over the levels.
"""

import math
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.fitting.figures import Figures
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.models.communities import StoppingRule, share_below, stopping_rule
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.rng import key_for, stream, uniform, word_at

MAX_NEIGHBORS = 40  # drawn for one vertex; a heavier vertex's degree is estimated from them
HUB_NEIGHBORS = 1000  # drawn for vertex 0, which has the largest degree


class _Parameters(NamedTuple):
    """An edge type, as the kernels take it."""

    vertex_count: int
    levels: Floats  # the initiators' entries, by level, row and column
    rate: float  # the draws outside communities, for each unit of weight
    community_rate: float  # the draws inside communities, for each unit of weight
    among: float  # These two are `community_skew`.
    within: float
    stopping_rule: StoppingRule


class Estimate(NamedTuple):
    """A twin's estimated figures, and the sample of vertices that they come from."""

    figures: Figures
    degrees: Floats  # of the sampled vertices
    weights: Floats  # how many vertices each sampled vertex stands for


def estimate(edge_type: EdgeType, samples: int) -> Estimate:
    """The figures of an edge type's simple graph, estimated from so many of its vertices."""
    key = key_for("neighbourhoods")
    weights, degrees, clustering, largest_degree = _sample(_parameters(edge_type), key, samples)
    weights *= edge_type.source.count / weights.sum()
    vertices = max(1.0, float(weights @ (degrees > 0)))
    # Each triangle closes two ordered pairs of neighbours at each of its three corners.
    closed_pairs = clustering * degrees * np.maximum(0, degrees - 1)
    figures = Figures(
        vertices=vertices,
        edges=float(weights @ degrees) / 2,
        clustering=float(weights @ clustering) / vertices,
        triangles=float(weights @ closed_pairs) / 6,
        largest_degree=largest_degree,
    )
    return Estimate(figures, degrees, weights)


def _parameters(edge_type: EdgeType) -> _Parameters:
    layout = edge_type.community_layout
    assert layout is not None, "only an edge type with communities can be estimated"
    [layer] = layout.layers
    count = edge_type.source.count
    among, within = edge_type.community_skew
    levels = np.array(level_matrices(edge_type)) / edge_type.initiator_sum
    return _Parameters(
        vertex_count=count,
        levels=levels,
        rate=edge_type.draws * (1 - layer.share) / _weight_below(levels, count),
        community_rate=edge_type.draws * layer.share / share_below(count, edge_type.side, among),
        among=among,
        within=within,
        stopping_rule=stopping_rule(layout, layer),
    )


@kernel
def _weight_below(levels: Floats, count: int) -> float:
    """The weight of the cells whose row and column are both below a count."""
    tight = np.ones(
        (2, 2)
    )  # by whether the row and the column have had the last id's digits so far
    for level in range(len(levels) - 1, -1, -1):
        digit, below = (count - 1) >> (len(levels) - 1 - level) & 1, tight.copy()
        for down, across in np.ndindex(2, 2):
            tight[down, across] = 0.0
            for row, column in np.ndindex(1 + max(digit, 1 - down), 1 + max(digit, 1 - across)):
                rest = below[down * (row == digit), across * (column == digit)]
                tight[down, across] += levels[level, row, column] * rest
    return float(tight[1, 1])


@kernel
def _community(model: _Parameters, vertex: int) -> tuple[int, float, float]:
    """The bits that vary in a vertex's community, that one's rate, and the vertex's share of it."""
    bits, cost, rate, share = len(model.levels), 0, model.community_rate, 1.0
    costs, limits = model.stopping_rule.costs, model.stopping_rule.limits
    while cost > limits[len(model.levels) - bits]:
        digit = vertex >> (bits - 1) & 1
        cost += costs[0, digit]
        rate, bits = rate * (1.0 - model.among if digit else model.among), bits - 1
    for bit in range(bits):
        share *= 1.0 - model.within if vertex >> bit & 1 else model.within
    return bits, rate, share


@kernel
def _draws_on(model: _Parameters, one: int, other: int) -> float:
    """The expected draws on a pair."""
    levels, forward, backward = model.levels, model.rate, model.rate
    for level in range(len(levels)):
        row, column = one >> (len(levels) - 1 - level) & 1, other >> (len(levels) - 1 - level) & 1
        forward, backward = (
            forward * levels[level, row, column],
            backward * levels[level, column, row],
        )
    bits, rate, share = _community(model, one)
    inside = 2.0 * rate * share * _community(model, other)[2] if (one ^ other) >> bits == 0 else 0.0
    return float(forward + backward + inside)


@kernel
def _rates(model: _Parameters, vertex: int) -> tuple[float, float, float]:
    """A vertex's expected draws: as a source, as a destination, and in its community."""
    levels, outward, inward = model.levels, model.rate, model.rate
    for level in range(len(levels)):
        digit = vertex >> (len(levels) - 1 - level) & 1
        outward *= levels[level, digit, 0] + levels[level, digit, 1]
        inward *= levels[level, 0, digit] + levels[level, 1, digit]
    _, rate, share = _community(model, vertex)
    return outward, inward, 2.0 * rate * share


@kernel
def _digit(share: float, first: float, second: float) -> tuple[int, float]:
    """The digit that a uniform share picks by two weights, and a uniform share that is left."""
    point = share * (first + second)
    return (0, point / first) if point < first else (1, (point - first) / second)


@kernel
def _other_end(model: _Parameters, vertex: int, kind: int, bits: int, share: float) -> int:
    """The other end of a draw of one of the three kinds that `_rates` has."""
    levels, other = model.levels, vertex >> bits if kind == 2 else 0
    for level in range(len(levels) - bits if kind == 2 else 0, len(levels)):
        own = vertex >> (len(levels) - 1 - level) & 1
        if kind == 2:
            digit, share = _digit(share, model.within, 1.0 - model.within)
        elif kind == 0:
            digit, share = _digit(share, levels[level, own, 0], levels[level, own, 1])
        else:
            digit, share = _digit(share, levels[level, 0, own], levels[level, 1, own])
        other = 2 * other + digit
    return other


@kernel
def _neighborhood(
    model: _Parameters, vertex: int, position: Words, ids: Ints
) -> tuple[float, float]:
    """One outcome of a vertex's degree, and its expected clustering then. `ids` is spare."""
    outward, inward, inside = _rates(model, vertex)
    rate, bits, draws = outward + inward + inside, _community(model, vertex)[0], len(ids)
    is_light = rate < len(ids) / 2
    if is_light:
        draws, product, least = 0, uniform(position), math.exp(-rate)
        while product > least and draws < len(ids):
            draws, product = draws + 1, product * uniform(position)
    count, degree, closed, wedges, last = 0, 0.0, 0.0, 0.0, 0.0
    for _ in range(draws):
        point = uniform(position) * rate
        kind = 0 if point <= outward else 1 if point <= outward + inward else 2
        other = _other_end(model, vertex, kind, bits, 1.0 - uniform(position))
        is_new = other != vertex and other < model.vertex_count
        for earlier in range(count * is_light):
            is_new &= ids[earlier] != other
        if is_new:
            on_pair = 1.0 if is_light else _draws_on(model, vertex, other)
            # Of a heavy vertex's draws on one pair, only the first brings a neighbour.
            weight = 1.0 if is_light else -math.expm1(-on_pair) / on_pair * rate / draws
            if count and other != ids[count - 1]:
                closed -= weight * last * math.expm1(-_draws_on(model, other, ids[count - 1]))
                wedges += weight * last
            ids[count], count, degree, last = other, count + 1, degree + weight, weight
    return np.round(degree), closed / wedges if wedges else 0.0


@kernel
def _sample(model: _Parameters, key: np.uint64, count: int) -> tuple[Floats, Floats, Floats, float]:
    """Some vertices' weights, degrees and clustering, and the degree of vertex 0.

    Half are uniform, and half are skewed towards the hubs, as a mean level's ends are.
    """
    weights, degrees, local = np.zeros((3, count))
    levels, ids = model.levels, np.empty(MAX_NEIGHBORS, np.int64)
    skew = max(
        model.among, levels[:, 0, :].sum() / len(levels), levels[:, :, 0].sum() / len(levels)
    )
    for sample in range(count):
        position = stream(word_at(key, sample))
        share = (sample // 2 + 1.0 - uniform(position)) / (count // 2)
        vertex, chance = 0 if sample % 2 else int(share * model.vertex_count), 1.0
        for _ in range(len(levels) * (sample % 2)):
            digit, share = _digit(share, skew, 1.0 - skew)
            vertex = 2 * vertex + digit
        for bit in range(len(levels)):
            chance *= 1.0 - skew if vertex >> bit & 1 else skew
        if vertex < model.vertex_count:
            weights[sample] = 1.0 / (chance + 1.0 / model.vertex_count)
            degrees[sample], local[sample] = _neighborhood(model, vertex, position, ids)
    hub, _ = _neighborhood(model, 0, stream(key), np.empty(HUB_NEIGHBORS, np.int64))
    return weights, degrees, local, hub
