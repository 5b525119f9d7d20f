"""Blocks: the rectangles of the adjacency matrix in which draws are placed, one at a time.

The matrix is halved by rows until a part holds few enough draws. A single row that is still too
heavy is halved by columns. At each cut a keyed binomial divides the draws, so their total is
exact, two copies of an edge are born in the same block, and any worker finds its own blocks by
walking down from the root.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kron_spark.core.rng import binomial, key_for
from kron_spark.core.sampling.automaton import Automaton, restrict

# This decides which graph a seed gives.
BLOCK_DRAWS = 2**18


@dataclass(frozen=True)
class Block:
    """A rectangle of the adjacency matrix, and the number of draws that land in it."""

    rows: range
    columns: range
    draws: int
    first_draw: int = 0  # how many draws the blocks before it hold

    @property
    def is_cell(self) -> bool:
        return len(self.rows) == len(self.columns) == 1

    def key(self, seed: int, purpose: str) -> np.uint64:
        """The key of this block's random stream for one purpose."""
        rows = self.rows
        columns = self.columns
        return key_for(seed, purpose, rows.start, rows.stop, columns.start, columns.stop)


@dataclass(frozen=True)
class BlockTree:
    """The tree of cuts whose leaves are the blocks. It is walked, and never stored."""

    automaton: Automaton
    root: Block
    seed: int
    radix: int  # Cuts fall on round numbers in this base, where the automaton stays small.
    block_draws: int

    def partition(self, index: int, count: int) -> Iterator[Block]:
        """The blocks whose first draw lies in one of `count` equal partitions of the draws."""
        positions = self.root.draws + 1  # An empty block may start after the last draw.
        low = positions * index // count
        high = positions * (index + 1) // count
        leaves = self._leaves(lambda b: b.first_draw < high and b.first_draw + b.draws >= low)
        return (block for block in leaves if block.first_draw >= low)

    def covering(self, rows: range) -> Iterator[Block]:
        """The blocks that overlap a range of rows."""
        return self._leaves(lambda b: b.rows.start < rows.stop and b.rows.stop > rows.start)

    def mass(self, block: Block) -> float:
        """The weight of all the walks that end in a block."""
        return float(restrict(self.automaton, block.rows, block.columns).mass[0])

    def _leaves(self, wanted: Callable[[Block], bool]) -> Iterator[Block]:
        """The blocks in order, skipping every subtree whose root is not `wanted`."""
        waiting = [self.root]
        while waiting:
            block = waiting.pop()
            if not wanted(block):
                continue
            if block.draws <= self.block_draws or block.is_cell:
                yield block
            else:
                waiting += reversed(self._halves(block))

    def _halves(self, block: Block) -> tuple[Block, Block]:
        """The two parts of a block, with its draws divided between them at random."""
        if len(block.rows) > 1:
            first, second = (replace(block, rows=half) for half in self._cut(block.rows))
        else:
            first, second = (replace(block, columns=half) for half in self._cut(block.columns))
        first_mass = self.mass(first)
        chance = first_mass / (first_mass + self.mass(second))
        draws = binomial(block.key(self.seed, "cut"), block.draws, chance)
        rest = replace(second, draws=block.draws - draws, first_draw=block.first_draw + draws)
        return replace(first, draws=draws), rest

    def _cut(self, ids: range) -> tuple[range, range]:
        """A range cut near its middle, after a multiple of a power of the radix."""
        unit = 1
        while unit * self.radix < len(ids):
            unit *= self.radix
        middle = max(1, len(ids) // unit // 2) * unit
        return ids[:middle], ids[middle:]
