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
# The kinds of draw that touch a vertex
AS_SOURCE, AS_DESTINATION, IN_COMMUNITY = 0, 1, 2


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
    """The figures of an edge type's simple graph, estimated from `samples` of its vertices."""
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
def _digit_at(level_count: int, level: int, vertex: int) -> int:
    """A vertex's binary digit at a level. Level 0 is the most significant."""
    return vertex >> (level_count - 1 - level) & 1


@kernel
def _weight_below(levels: Floats, count: int) -> float:
    """The weight of the cells whose row and column are both below a count.

    A row or a column is *tight* while its digits so far are those of the last id. Its next digit
    may then not pass the last id's.
    """
    # The weight of the levels done so far, by whether the row is tight and whether the column is
    weights = np.ones((2, 2))
    for level in range(len(levels) - 1, -1, -1):
        last_digit = _digit_at(len(levels), level, count - 1)
        below = weights
        weights = np.zeros((2, 2))
        for row_is_tight, column_is_tight in np.ndindex(2, 2):
            rows = last_digit + 1 if row_is_tight else 2
            columns = last_digit + 1 if column_is_tight else 2
            for row, column in np.ndindex(rows, columns):
                row_stays_tight = row_is_tight if row == last_digit else 0
                column_stays_tight = column_is_tight if column == last_digit else 0
                rest = below[row_stays_tight, column_stays_tight]
                weights[row_is_tight, column_is_tight] += levels[level, row, column] * rest
    return float(weights[1, 1])


@kernel
def _community(model: _Parameters, vertex: int) -> tuple[int, float, float]:
    """A vertex's community: the bits that vary in it, its draws, and the vertex's share of them."""
    costs, limits = model.stopping_rule.costs, model.stopping_rule.limits
    bits = len(model.levels)
    draws = model.community_rate
    cost = 0
    while cost > limits[len(model.levels) - bits]:
        bits -= 1
        digit = vertex >> bits & 1
        cost += costs[0, digit]
        draws *= 1.0 - model.among if digit else model.among
    share = 1.0
    for bit in range(bits):
        share *= 1.0 - model.within if vertex >> bit & 1 else model.within
    return bits, draws, share


@kernel
def _draws_on(model: _Parameters, one: int, other: int) -> float:
    """The expected draws on a pair of vertices."""
    levels = model.levels
    forward = backward = model.rate
    for level in range(len(levels)):
        row = _digit_at(len(levels), level, one)
        column = _digit_at(len(levels), level, other)
        forward *= levels[level, row, column]
        backward *= levels[level, column, row]
    bits, community_draws, share = _community(model, one)
    inside = 0.0
    if one >> bits == other >> bits:
        _, _, other_share = _community(model, other)
        inside = 2.0 * community_draws * share * other_share
    return float(forward + backward + inside)


@kernel
def _rates(model: _Parameters, vertex: int) -> tuple[float, float, float]:
    """A vertex's expected draws: as a source, as a destination, and in its community."""
    levels = model.levels
    outward = inward = model.rate
    for level in range(len(levels)):
        digit = _digit_at(len(levels), level, vertex)
        outward *= levels[level, digit, 0] + levels[level, digit, 1]
        inward *= levels[level, 0, digit] + levels[level, 1, digit]
    _, community_draws, share = _community(model, vertex)
    return outward, inward, 2.0 * community_draws * share


@kernel
def _pick_digit(chance: float, weight_of_0: float, weight_of_1: float) -> tuple[int, float]:
    """The digit that a uniform number picks by two weights, and the uniform number that is left."""
    point = chance * (weight_of_0 + weight_of_1)
    if point < weight_of_0:
        return 0, point / weight_of_0
    return 1, (point - weight_of_0) / weight_of_1


@kernel
def _other_end(model: _Parameters, vertex: int, kind: int, bits: int, chance: float) -> int:
    """The other end of a draw of one kind at a vertex, as a uniform number picks it.

    `bits` is the number of bits that vary in the vertex's community.
    """
    if kind == IN_COMMUNITY:
        other = vertex >> bits
        for _ in range(bits):
            digit, chance = _pick_digit(chance, model.within, 1.0 - model.within)
            other = 2 * other + digit
        return other
    levels = model.levels
    other = 0
    for level in range(len(levels)):
        own = _digit_at(len(levels), level, vertex)
        if kind == AS_SOURCE:
            digit, chance = _pick_digit(chance, levels[level, own, 0], levels[level, own, 1])
        else:
            digit, chance = _pick_digit(chance, levels[level, 0, own], levels[level, 1, own])
        other = 2 * other + digit
    return other


@kernel
def _poisson(mean: float, most: int, position: Words) -> int:
    """A Poisson count that is cut off at `most`, by Knuth's product of uniform numbers."""
    threshold = math.exp(-mean)
    product = uniform(position)
    count = 0
    while product > threshold and count < most:
        count += 1
        product *= uniform(position)
    return count


@kernel
def _neighborhood(
    model: _Parameters, vertex: int, position: Words, neighbors: Ints
) -> tuple[float, float]:
    """One outcome of a vertex's degree, and its expected clustering with those neighbours.

    `neighbors` is scratch space. A light vertex gets all its draws. A heavy vertex gets as many as
    fit there, and each stands for several. The clustering is that of consecutive neighbours.
    """
    outward, inward, inside = _rates(model, vertex)
    rate = outward + inward + inside
    bits, _, _ = _community(model, vertex)
    is_light = rate < len(neighbors) / 2
    draws = _poisson(rate, len(neighbors), position) if is_light else len(neighbors)
    count = 0
    degree = wedges = closed_wedges = previous_weight = 0.0
    for _ in range(draws):
        point = uniform(position) * rate
        if point <= outward:
            kind = AS_SOURCE
        elif point <= outward + inward:
            kind = AS_DESTINATION
        else:
            kind = IN_COMMUNITY
        other = _other_end(model, vertex, kind, bits, 1.0 - uniform(position))
        is_new = other != vertex and other < model.vertex_count
        if is_light:
            for earlier in range(count):
                is_new &= neighbors[earlier] != other
        if not is_new:
            continue
        weight = 1.0
        if not is_light:  # Of the draws on one pair, only the first brings a neighbour.
            on_pair = _draws_on(model, vertex, other)
            weight = -math.expm1(-on_pair) / on_pair * rate / draws
        if count and other != neighbors[count - 1]:
            chance_of_edge = -math.expm1(-_draws_on(model, other, neighbors[count - 1]))
            closed_wedges += weight * previous_weight * chance_of_edge
            wedges += weight * previous_weight
        neighbors[count] = other
        count += 1
        degree += weight
        previous_weight = weight
    return np.round(degree), closed_wedges / wedges if wedges else 0.0


@kernel
def _sample(model: _Parameters, key: np.uint64, count: int) -> tuple[Floats, Floats, Floats, float]:
    """Some vertices' weights, degrees and clustering, and the degree of vertex 0.

    Half of the vertices are uniform, and half are skewed towards the hubs, as the ends of a mean
    level's draws are. Both halves are stratified.
    """
    weights, degrees, clustering = np.zeros((3, count))
    levels = model.levels
    neighbors = np.empty(MAX_NEIGHBORS, np.int64)
    first_row_share = levels[:, 0, :].sum() / len(levels)
    first_column_share = levels[:, :, 0].sum() / len(levels)
    skew = max(model.among, first_row_share, first_column_share)
    for sample in range(count):
        position = stream(word_at(key, sample))
        chance = (sample // 2 + 1.0 - uniform(position)) / (count // 2)
        if sample % 2 == 0:
            vertex = int(chance * model.vertex_count)
        else:
            vertex = 0
            for _ in range(len(levels)):
                digit, chance = _pick_digit(chance, skew, 1.0 - skew)
                vertex = 2 * vertex + digit
        if vertex >= model.vertex_count:
            continue
        skewed_chance = 1.0
        for bit in range(len(levels)):
            skewed_chance *= 1.0 - skew if vertex >> bit & 1 else skew
        weights[sample] = 1.0 / (skewed_chance + 1.0 / model.vertex_count)
        degrees[sample], clustering[sample] = _neighborhood(model, vertex, position, neighbors)
    hub_degree, _ = _neighborhood(model, 0, stream(key), np.empty(HUB_NEIGHBORS, np.int64))
    return weights, degrees, clustering, hub_degree
