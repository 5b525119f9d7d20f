"""Communities: a share of the draws walks down the diagonal, and stays in one square on it.

That square's vertices are a community. On the diagonal the heavier half gets the first skew's
share. Inside the community, the two ends are drawn independently with the second skew. With a size
of `auto`, the walk stops at the first square that is dense enough. So heavy vertices have large
communities, as in BTER (Seshadhri, Kolda and Pinar, 2012).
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
STEPS_PER_BIT = 64  # A square's cost is minus the binary logarithm of its weight, in such steps.
HALVINGS = 64
MIN_WEIGHT = 1e-300  # keeps a logarithm finite
# The limits of a depth at which no walk stops, and of one at which every walk does
NEVER = -1
ALWAYS = 2**62


class WalkState(NamedTuple):
    """How far a draw has come on its way to a cell of a community."""

    depth: int
    cost: int | None  # so far, on the diagonal; None inside a community
    folds: bool  # whether an undirected draw inside a community still has two equal ends


class StoppingRule(NamedTuple):
    """Where a walk down the diagonal stops: at the first depth whose limit its cost is within."""

    sides: Ints  # of the squares at each depth
    costs: Ints  # by depth and digit
    limits: Ints  # by depth


def share_below(numerator: int, denominator: int, skew: float) -> float:
    """The weight below a point of [0, 1], if every lower half gets the share `skew`."""
    if numerator >= denominator:
        return float(numerator == denominator)
    total = 0.0
    weight = 1.0
    for _ in range(HALVINGS):
        is_upper, numerator = divmod(2 * numerator, denominator)
        if is_upper:
            total += weight * skew
            weight *= 1 - skew
        else:
            weight *= skew
    return total


@lru_cache(maxsize=64)
def digit_weights(size: int, skew: float) -> tuple[float, ...]:
    """The share of each of a level's digits, if every lower half gets the share `skew`."""
    bounds = [share_below(digit, size, skew) for digit in range(size + 1)]
    return tuple(high - low for low, high in pairwise(bounds))


def stopping_rule(layout: CommunityLayout, layer: Layer) -> StoppingRule:
    """The rule that gives one layer's communities."""
    sizes = layout.level_sizes
    skew = layout.skew
    sides = [math.prod(sizes[depth:]) for depth in range(max(1, len(sizes)))]
    costs = np.zeros((len(sides), max(sizes, default=1)), np.int64)

    def depth_of(size: int) -> int:
        """The depth whose squares are nearest to a size, by ratio."""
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
    limits += [ALWAYS] * (len(sides) - len(limits))
    return StoppingRule(np.array(sides), costs, np.array(limits))


def communities_of(layout: CommunityLayout, ids: Ints) -> Ints:
    """The numbers of the smallest communities that some unscrambled ids are in."""
    rule = stopping_rule(layout, layout.layers[0])
    smallest_side = int(rule.sides[np.argmax(rule.limits == ALWAYS)])
    return _first_ids(rule, ids) // smallest_side


def community_automaton(edge_type: EdgeType, layer: Layer) -> Automaton:
    """The automaton of one layer's draws."""
    layout = edge_type.community_layout
    assert layout is not None, "only an edge type with communities has layers"
    sizes = layout.level_sizes
    among, within = edge_type.community_skew
    sides, costs, limits = stopping_rule(layout, layer)

    def arriving(depth: int, cost: int) -> WalkState:
        if cost <= limits[depth]:
            return WalkState(depth, None, folds=edge_type.undirected)
        return WalkState(depth, cost, folds=False)

    def moves(state: WalkState) -> Iterator[Move[WalkState]]:
        depth, cost, folds = state
        size = sizes[depth]
        step = int(sides[depth]) // size
        if cost is not None:
            for digit, weight in enumerate(digit_weights(size, among)):
                after = arriving(depth + 1, cost + int(costs[depth, digit]))
                yield Move(weight, digit * step, digit * step, after)
            return
        weights = digit_weights(size, within)
        for row, column in product(range(size), repeat=2):
            if folds and row > column:
                continue
            weight = weights[row] * weights[column]
            if folds and row < column:  # The cell also takes the draws of its mirror image.
                weight *= 2
            after = WalkState(depth + 1, None, folds=folds and row == column)
            yield Move(weight, row * step, column * step, after)

    whole = explore(arriving(0, 0), lambda state: math.prod(sizes[state.depth :]), moves)
    return restrict(whole, range(layout.vertex_count), range(layout.vertex_count))


def _steps(value: float) -> int:
    """The binary logarithm of a value, as a whole number of steps."""
    return round(STEPS_PER_BIT * math.log2(max(value, MIN_WEIGHT)))


@kernel
def stop_depth(rule: StoppingRule, vertex: int) -> int:
    """The depth at which the walk down the diagonal towards a vertex stops."""
    depth = cost = 0
    while cost > rule.limits[depth]:
        cost += rule.costs[depth, vertex % rule.sides[depth] // rule.sides[depth + 1]]
        depth += 1
    return depth


@kernel
def _first_ids(rule: StoppingRule, ids: Ints) -> Ints:
    """The first id of each vertex's community."""
    firsts = np.empty_like(ids)
    first = side = 0
    for index, vertex in enumerate(ids):
        if not first <= vertex < first + side:
            side = rule.sides[stop_depth(rule, vertex)]
            first = vertex - vertex % side
        firsts[index] = first
    return firsts
