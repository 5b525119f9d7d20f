"""The weight that an automaton gives to chosen cells, rows and columns."""

import numpy as np

from kron_spark.core.jit import Floats, Ints, kernel
from kron_spark.core.sampling.automaton import Automaton

ANY = -1  # in place of a row or a column, for all of them
SIGN = 63  # the place of the sign bit
CELLS_AT_ONCE = 256

# For each cell, the weight of the walks that have reached a state, and the cell's row and column
# within that state's square
Walks = tuple[Floats, Ints, Ints]


@kernel
def weights_at(automaton: Automaton, rows: Ints, columns: Ints) -> Floats:
    """The weight of each cell. With ANY for a column or a row, it is a whole row's or column's."""
    side = automaton.side
    first_move = automaton.first_move
    weights = np.zeros(len(rows))
    reached = np.empty((len(side), CELLS_AT_ONCE))
    # Where each cell lies within each state's square, once a walk to it has come that way.
    down, across = np.zeros(reached.shape, np.int64), np.zeros(reached.shape, np.int64)
    for start in range(0, len(rows), CELLS_AT_ONCE):
        count = min(CELLS_AT_ONCE, len(rows) - start)
        reached[:] = 0.0
        for cell in range(count):
            reached[0, cell] = 1.0
            down[0, cell], across[0, cell] = rows[start + cell], columns[start + cell]
        for state in range(len(side)):
            if side[state] == 1:  # The walks end here.
                for cell in range(count):
                    weights[start + cell] += reached[state, cell]
            for move in range(first_move[state], first_move[state + 1]):
                after = automaton.target[move]
                here = reached[state], down[state], across[state]
                there = reached[after], down[after], across[after]
                offsets = automaton.row[move], automaton.column[move]
                _follow(here, there, automaton.weight[move], offsets, side[after])
    return weights


@kernel
def _follow(here: Walks, there: Walks, weight: float, offsets: tuple[int, int], side: int) -> None:
    """Takes many cells along one move, with masks for branches so that the loop is vectorised."""
    reached, down, across = here
    next_reached, next_down, next_across = there
    for cell in range(len(reached)):
        any_row, any_column = down[cell] >> SIGN, across[cell] >> SIGN  # masks of all 1s or 0s
        row, column = (down[cell] - offsets[0]) | any_row, (across[cell] - offsets[1]) | any_column
        # This is negative if the cell lies outside the square that the move leads to.
        misses = (row | (side - 1 - row)) & ~any_row | (column | (side - 1 - column)) & ~any_column
        arrives = ~(misses >> SIGN) & -np.int64(reached[cell] > 0)
        # Multiplying by 0 or 1 avoids a branch.
        next_reached[cell] += weight * reached[cell] * np.float64(np.int32(-arrives))
        next_down[cell] ^= (next_down[cell] ^ row) & arrives
        next_across[cell] ^= (next_across[cell] ^ column) & arrives
