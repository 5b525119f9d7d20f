"""The coin-flip model: every cell is an edge, independently, with its own chance P.

P is the cell's entry in the Kronecker power (Leskovec et al., 2010). The sampler is exact, in time
linear in the edges.

A Poisson number of ordinary draws hits a cell with chance 1 − exp(−P), which is a little too low.
A second, independent coin makes up the difference. Its hazard, −ln(1 − P) − P, is below P²
wherever P is not large, so a search that skips whole subtrees by their sum of P² finds the few
cells that it adds. Cells with a large P are visited one by one; most of them are edges anyway.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kron_spark.core.cells import Cells, in_order, places_among
from kron_spark.core.jit import Floats, Ints, kernel
from kron_spark.core.models.descent import Descent, automaton_for
from kron_spark.core.rng import key_for, poisson, stream, uniform
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.duplicates import filter_sorted

LARGE_CHANCE = 0.68  # The hazard passes P² at 0.6838.


@dataclass(frozen=True)
class Bernoulli(Descent):
    """The sampler of the coin-flip model."""

    @cached_property
    def draws(self) -> int:
        mean = automaton_for(self.edge_type).mass[0]
        return poisson(key_for(self.edge_type.seed, "total"), mean)

    def place(self, block: Block, ordered: bool = True) -> Cells:
        drawn = super().place(block)
        added = _second_coins(self.automaton_in(block), block.key(self.edge_type.seed, "coins"))
        keep_loops = self.edge_type.self_loops == "keep"
        src, dst = filter_sorted(in_order(Cells(*added)), keep_repeats=True, keep_loops=keep_loops)
        if len(src) == 0:
            return drawn
        places = places_among(*drawn, src, dst)
        new = places == places_among(*drawn, src, dst + 1)  # The first coin may have come up too.
        places, src, dst = places[new], src[new], dst[new]
        return Cells(np.insert(drawn.src, places, src), np.insert(drawn.dst, places, dst))


@kernel
def _bounds(automaton: Automaton) -> tuple[Floats, Floats]:
    """For each state: the sum of the squared weights of the walks from it, and the largest one."""
    squares, largest = np.zeros(len(automaton.side)), np.zeros(len(automaton.side))
    for state in range(len(automaton.side) - 1, -1, -1):
        if automaton.side[state] == 1:
            squares[state] = largest[state] = 1.0
        for move in range(automaton.first_move[state], automaton.first_move[state + 1]):
            weight = automaton.weight[move]
            after = automaton.target[move]
            squares[state] += weight * weight * squares[after]
            largest[state] = max(largest[state], weight * largest[after])
    return squares, largest


@kernel
def _second_coins(automaton: Automaton, key: np.uint64) -> tuple[Ints, Ints]:
    """The cells whose second coin comes up. Assumes one walk per cell.

    Lays the cells end to end, each P² long, and spends an exponential distance along them; a cell
    is added if the distance runs out within the cell's hazard.
    """
    squares, largest = _bounds(automaton)
    position = stream(key)
    distance = -math.log(uniform(position))
    src, dst = [0][:0], [0][:0]  # empty lists, from which Numba can tell the type of the members
    waiting = [(0, 1.0, 0, 0)]
    while waiting:
        state, chance, row, column = waiting.pop()
        length = chance * chance * squares[state]
        if chance * largest[state] <= LARGE_CHANCE and length <= distance:
            distance -= length
        elif automaton.side[state] > 1:
            for move in range(automaton.first_move[state], automaton.first_move[state + 1]):
                below = chance * automaton.weight[move]
                down, across = row + automaton.row[move], column + automaton.column[move]
                waiting.append((automaton.target[move], below, down, across))
        else:
            if chance >= 1.0 or distance < -math.log1p(-chance) - chance:
                src.append(row)
                dst.append(column)
            distance = -math.log(uniform(position))
    return np.array(src), np.array(dst)
