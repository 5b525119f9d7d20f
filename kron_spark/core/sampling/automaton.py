"""The small acyclic automaton that describes every random model.

A state is "the levels still to go". A move has a weight, a row offset, a column offset and a
next state. A cell of the adjacency matrix is the sum of the offsets along a walk, and its weight
is the sum, over the walks that reach it, of the product of their weights.
"""

from math import fsum
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Ints, kernel


class Automaton(NamedTuple):
    """States and their moves, as flat arrays.

    State 0 is the start, and the states are in order of depth. A state with no moves ends a walk.
    """

    first_move: Ints  # State s has the moves first_move[s] to first_move[s + 1].
    side: Ints  # per state: the side of the square that is left to choose from
    mass: Floats  # per state: the weight of all walks from it to the end
    weight: Floats  # per move
    row: Ints  # per move: the offset that it adds to the row
    column: Ints  # per move: the offset that it adds to the column
    target: Ints  # per move: the next state


def largest_cell(automaton: Automaton) -> float:
    """An upper bound on any one cell's share of the whole weight."""
    bounds = np.ones(len(automaton.side))
    for state in np.flatnonzero(automaton.side > 1)[::-1]:
        moves = slice(*automaton.first_move[state : state + 2])
        after = automaton.target[moves]
        squares = np.stack([automaton.side[after], automaton.row[moves], automaton.column[moves]])
        (sides, _, _), square = np.unique(squares, axis=1, return_inverse=True)
        weights = np.bincount(square.ravel(), automaton.weight[moves] * bounds[after])
        # A cell lies in one square of each side.
        bounds[state] = fsum(weights[sides == side].max() for side in set(sides))
    return float(bounds[0] / automaton.mass[0])


def restrict(automaton: Automaton, rows: range, columns: range) -> Automaton:
    """The automaton of the walks that end inside a rectangle, which must not be empty."""
    return Automaton(*_restrict(*automaton, rows.start, rows.stop, columns.start, columns.stop))


# How a state's square lies relative to a range. Squares are aligned to their own side, so just one
# square of each side holds the range's low end, and just one square holds its high end.
INSIDE, AT_LOW_END, AT_HIGH_END, OUTSIDE = range(4)
POSITIONS = 3


@kernel
def _position(start: int, side: int, low: int, high: int) -> int:
    """The position of the `side` ids from `start` on, relative to the range `low` to `high`."""
    if start + side <= low or start >= high:
        return OUTSIDE
    if start < low:
        return AT_LOW_END
    return INSIDE if start + side <= high else AT_HIGH_END


@kernel
def _start(position: int, side: int, low: int, high: int) -> int:
    """The first id of a square in this position. Any id in the range does for INSIDE."""
    if position == INSIDE:
        return low
    return (low if position == AT_LOW_END else high - 1) // side * side


@kernel
def _restrict(
    first_move: Ints,
    side: Ints,
    mass: Floats,
    weight: Floats,
    row: Ints,
    column: Ints,
    target: Ints,
    top: int,
    bottom: int,
    left: int,
    right: int,
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Ints]:
    """The arrays of the restricted automaton.

    Each new state is an old state together with its position relative to the rows and columns.
    """
    most = POSITIONS * POSITIONS
    number = np.full((len(side), POSITIONS, POSITIONS), -1, np.int64)
    states = [(0, _position(0, side[0], top, bottom), _position(0, side[0], left, right))]
    new_first = np.zeros(most * len(side) + 1, np.int64)
    kept = np.empty(most * len(weight), np.int64)
    new_target = np.empty_like(kept)
    done = count = 0
    while done < len(states):
        state, down, across = states[done]
        row_start = _start(down, side[state], top, bottom)
        column_start = _start(across, side[state], left, right)
        for move in range(first_move[state], first_move[state + 1]):
            after = target[move]
            next_down = _position(row_start + row[move], side[after], top, bottom)
            next_across = _position(column_start + column[move], side[after], left, right)
            if next_down == OUTSIDE or next_across == OUTSIDE:
                continue
            if number[after, next_down, next_across] < 0:
                number[after, next_down, next_across] = len(states)
                states.append((after, next_down, next_across))
            kept[count], new_target[count] = move, number[after, next_down, next_across]
            count += 1
        done += 1
        new_first[done] = count

    kept = kept[:count]
    new_side, new_mass = np.empty(done, np.int64), np.empty(done)
    for new in range(done - 1, -1, -1):
        old = states[new][0]
        new_side[new] = side[old]
        # A sum of products: a difference of cumulative sums would cancel in the light tail.
        new_mass[new] = mass[old] if first_move[old] == first_move[old + 1] else 0.0
        for move in range(new_first[new], new_first[new + 1]):
            new_mass[new] += weight[kept[move]] * new_mass[new_target[move]]
    first, targets = new_first[: done + 1], new_target[:count]
    return first, new_side, new_mass, weight[kept], row[kept], column[kept], targets
