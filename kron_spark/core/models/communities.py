"""Communities: a share of the draws walks down the diagonal, and stays in the block where it stops.

On the diagonal the heavier half gets the first skew's share. Inside the block, the two ends are
drawn independently with the second. With a size of `auto`, the walk stops at the first block that
is dense enough. So heavy vertices have large communities, as in BTER (Seshadhri, Kolda and Pinar,
2012).
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from kron_spark.core.graph.communities import CommunityLayout, Layer
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.sampling.automaton import Automaton, restrict
from kron_spark.core.sampling.building import Move, explore

# These decide which graph a seed gives.
STEPS_PER_BIT = 64  # A block's weight is kept as a whole number of such halvings, its cost.
HALVINGS = 64
NEVER, ALWAYS = -1, 2**62

# The depth, and then on the diagonal the cost so far; or inside, whether a fold is still to come.
State = tuple[int, int | None, bool]


class StoppingRule(NamedTuple):
    """Where a walk down the diagonal stops: at the first depth whose limit its cost is within."""

    sides: Ints  # of the blocks at each depth
    costs: Ints  # by depth and digit
    limits: Ints


def share_below(numerator: int, denominator: int, skew: float) -> float:
    """The weight below a point of [0, 1], if every lower half gets the share `skew`."""
    total, weight = float(numerator == denominator), float(numerator < denominator)
    for _ in range(HALVINGS):
        is_upper, numerator = divmod(2 * numerator, denominator)
        total += weight * skew * is_upper
        weight *= 1 - skew if is_upper else skew
    return total


@lru_cache(maxsize=64)
def digit_weights(size: int, skew: float) -> tuple[float, ...]:
    bounds = [share_below(digit, size, skew) for digit in range(size + 1)]
    return tuple(high - low for low, high in pairwise(bounds))


def stopping_rule(layout: CommunityLayout, layer: Layer) -> StoppingRule:
    sizes, skew = layout.level_sizes, layout.skew
    sides = [math.prod(sizes[depth:]) for depth in range(max(1, len(sizes)))]
    costs = np.zeros((len(sides), max(sizes, default=1)), np.int64)

    def depth_of(size: int) -> int:
        return min(range(len(sides)), key=lambda d: max(sides[d] / size, size / sides[d]))

    if layer.size:
        limits = [NEVER] * depth_of(layer.size)
    else:
        for depth, size in enumerate(sizes):
            costs[depth, :size] = [-_steps(weight) for weight in digit_weights(size, skew)]
        draws = layout.draws * layer.share / share_below(layout.vertex_count, sides[0], skew)
        largest = max((depth_of(other.size) for other in layout.layers if other.size), default=0)
        limits = [_steps(draws / layout.density / side**2) for side in sides[largest:-1]]
        limits = [NEVER] * largest + limits
    return StoppingRule(
        np.array(sides), costs, np.array(limits + [ALWAYS] * (len(sides) - len(limits)))
    )


def communities_of(layout: CommunityLayout, ids: Ints) -> Ints:
    """The numbers of the smallest communities that some unscrambled ids are in."""
    stops = stopping_rule(layout, layout.layers[0])
    return _first_ids(stops, ids) // int(stops.sides[np.argmax(stops.limits == ALWAYS)])


def community_automaton(edge_type: EdgeType, layer: Layer) -> Automaton:
    """The automaton of one layer's draws."""
    layout = edge_type.community_layout
    assert layout is not None, "only an edge type with communities has layers"
    sizes = layout.level_sizes
    among, within = edge_type.community_skew
    sides, costs, limits = stopping_rule(layout, layer)

    def arriving(depth: int, cost: int) -> State:
        return (
            (depth, None, edge_type.undirected) if cost <= limits[depth] else (depth, cost, False)
        )

    def moves(state: State) -> Iterator[Move[State]]:
        depth, cost, folds = state
        size, step = sizes[depth], int(sides[depth]) // sizes[depth]
        if cost is not None:
            for digit, weight in enumerate(digit_weights(size, among)):
                after = arriving(depth + 1, cost + int(costs[depth, digit]))
                yield Move(weight, digit * step, digit * step, after)
            return
        weights = digit_weights(size, within)
        for row, column in product(range(size), repeat=2):
            if not (folds and row > column):
                weight = weights[row] * weights[column] * (1 + (folds and row < column))
                yield Move(
                    weight, row * step, column * step, (depth + 1, None, folds and row == column)
                )

    whole = explore(arriving(0, 0), lambda state: math.prod(sizes[state[0] :]), moves)
    return restrict(whole, range(layout.vertex_count), range(layout.vertex_count))


def _steps(value: float) -> int:
    return round(STEPS_PER_BIT * math.log2(max(value, 1e-300)))


@kernel
def stop_depth(stops: StoppingRule, vertex: int) -> int:
    depth = cost = 0
    while cost > stops.limits[depth]:
        cost += stops.costs[depth, vertex % stops.sides[depth] // stops.sides[depth + 1]]
        depth += 1
    return depth


@kernel
def _first_ids(stops: StoppingRule, ids: Ints) -> Ints:
    firsts, first, side = np.empty_like(ids), 0, 0
    for index, vertex in enumerate(ids):
        if not first <= vertex < first + side:
            side = stops.sides[stop_depth(stops, vertex)]
            first = vertex - vertex % side
        firsts[index] = first
    return firsts
