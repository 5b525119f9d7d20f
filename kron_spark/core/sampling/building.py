"""Building automata: from levels, from described states, and from other automata."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from math import prod
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Floats
from kron_spark.core.sampling.automaton import Automaton, restrict

MAX_MOVES = 2**24

State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class Move(Generic[State]):
    """One move, to a state that is described and not yet numbered."""

    weight: float
    row: int
    column: int
    target: State


class Fold(Enum):
    """Whether an undirected walk is zeros on the diagonal, or to which side it first left it."""

    KEPT = "kept"
    FLIPPED = "flipped"
    DIAGONAL = "diagonal"


def build(groups: Sequence[Sequence[Floats]], undirected: bool, fold_in: bool = True) -> Automaton:
    """The automaton that uses every matrix of every group once.

    A group's matrices have one size and are used in their order. The next group is chosen in
    proportion to the levels that it has left, which equals shuffling the levels for every draw.
    An undirected automaton folds the lower triangle onto the upper one, or just leaves it out.
    """
    symmetric = all((matrix == matrix.T).all() for group in groups for matrix in group)
    folds = {-1: Fold.KEPT, 0: Fold.DIAGONAL, 1: Fold.KEPT if symmetric else Fold.FLIPPED}
    states = [(tuple(map(len, groups)), Fold.DIAGONAL if undirected else Fold.KEPT)]
    numbers = {states[0]: 0}
    first_move = [0]
    sides = []
    moves = [(np.empty(0), *np.empty((3, 0), np.int64))]
    for left, fold in states:  # grows as states are found
        sides.append(_side(groups, left))
        first_move.append(first_move[-1])
        for index in np.flatnonzero(left).tolist():
            matrix = groups[index][-left[index]]
            if fold is Fold.FLIPPED:
                matrix = matrix.T
            if fold is Fold.DIAGONAL and not fold_in:
                matrix = np.triu(matrix)
            rows, columns = np.nonzero(matrix)
            weights = matrix[rows, columns] * (left[index] / sum(left))
            # A move that leaves the diagonal turns: -1 to above the diagonal, and 1 to below it.
            turns = np.sign(rows - columns) if fold is Fold.DIAGONAL else np.zeros_like(rows)
            rows, columns = np.where(turns > 0, (columns, rows), (rows, columns))
            fewer = (*left[:index], left[index] - 1, *left[index + 1 :])
            targets = np.empty(len(rows), np.int64)
            for turn in sorted(set(turns.tolist())):
                state = (fewer, folds[turn] if turn else fold)
                if state not in numbers:
                    numbers[state] = len(states)
                    states.append(state)
                targets[turns == turn] = numbers[state]
            step = sides[-1] // len(matrix)
            moves.append((weights, rows * step, columns * step, targets))
            first_move[-1] += len(rows)
        _check_size(first_move[-1])
    weight, row, column, target = map(np.concatenate, zip(*moves, strict=True))
    mass = np.ones(len(states))
    whole = Automaton(np.array(first_move), np.array(sides), mass, weight, row, column, target)
    return restrict(whole, range(sides[0]), range(sides[0]))


def _side(groups: Sequence[Sequence[Floats]], left: Sequence[int]) -> int:
    """The side of the square that is chosen from while each group has `left` levels to go."""
    return prod(len(group[0]) ** count for group, count in zip(groups, left, strict=True) if group)


def explore(
    start: State,
    side_of: Callable[[State], int],
    moves_of: Callable[[State], Iterable[Move[State]]],
) -> Automaton:
    """The automaton of all the states that can be reached. `restrict` works out its masses."""
    states = [start]
    numbers = {start: 0}
    first_move = [0]
    weights = []
    moves = []
    for state in states:  # grows as states are found
        if side_of(state) > 1:
            for move in moves_of(state):
                if move.target not in numbers:
                    numbers[move.target] = len(states)
                    states.append(move.target)
                weights.append(move.weight)
                moves.append((move.row, move.column, numbers[move.target]))
        first_move.append(len(moves))
        _check_size(len(moves))
    sides = [*map(side_of, states)]
    row, column, target = np.array(moves, np.int64).reshape(-1, 3).T.copy()
    mass = np.ones(len(states))
    weight = np.array(weights, float)
    return Automaton(np.array(first_move), np.array(sides), mass, weight, row, column, target)


def mixture(parts: Sequence[tuple[float, Automaton]]) -> Automaton:
    """The automaton that takes a given share of its walks from each of several automata.

    The automata must all have the same depth.
    """
    with_weight = [(share, each) for share, each in parts if share > 0 and each.mass[0] > 0]
    parts = with_weight or parts[:1]
    starting: list[tuple[NDArray[Any], ...]] = []  # the moves of the new start
    others: list[tuple[NDArray[Any], ...]] = []
    first = 1
    for share, each in parts:
        others.append((each.weight, each.row, each.column, each.target + first))
        weight, *rest = (column[: each.first_move[1]] for column in others[-1])
        starting.append((weight * (share / (each.mass[0] or 1.0)), *rest))
        first += len(each.side)
    counts = np.concatenate([np.diff(each.first_move) for _, each in parts])
    first_move = np.cumsum(np.append([0, sum(len(moves[0]) for moves in starting)], counts))
    side = np.concatenate([parts[0][1].side[:1], *(each.side for _, each in parts)])
    moves = map(np.concatenate, zip(*starting, *others, strict=True))
    whole = Automaton(first_move, side, np.ones(len(side)), *moves)
    return restrict(whole, range(side[0]), range(side[0]))


def under_level(automaton: Automaton, weights: Sequence[float], of_rows: bool) -> Automaton:
    """The automaton with one more level on top, which picks a digit of only the row or column."""
    digits = np.flatnonzero(weights)
    steps = digits * automaton.side[0]
    zeros = np.zeros(len(digits), np.int64)
    return Automaton(
        np.append(0, automaton.first_move + len(digits)),
        np.append(automaton.side[0] * len(weights), automaton.side),
        np.append(1.0, automaton.mass),  # `restrict` works out the masses anew.
        np.append(np.array(weights)[digits], automaton.weight),
        np.append(steps if of_rows else zeros, automaton.row),
        np.append(zeros if of_rows else steps, automaton.column),
        np.append(zeros, automaton.target) + 1,
    )


def _check_size(moves: int) -> None:
    if moves > MAX_MOVES:
        raise BadInput(
            f"the levels of this model have more than {MAX_MOVES:,} entries between them; "
            "use smaller matrices, or fewer different sizes"
        )
