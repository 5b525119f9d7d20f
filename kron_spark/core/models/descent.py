"""The stochastic Kronecker graph by recursive descent, also known as R-MAT.

Each of M independent draws picks one entry of the initiator per level, in proportion to its
value. The picks are the digits of a source and a destination (Chakrabarti, Zhan and Faloutsos,
2004; Leskovec et al., "Kronecker graphs", 2010).
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.communities import community_automaton
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.sampler import Edges
from kron_spark.core.models.smoothing import resample
from kron_spark.core.sampling.automaton import Automaton, restrict
from kron_spark.core.sampling.blocks import BLOCK_DRAWS, Block, BlockTree
from kron_spark.core.sampling.building import build, mixture, under_level
from kron_spark.core.sampling.walks import draw, draw_cells


@lru_cache(maxsize=4)
def automaton_for(edge_type: EdgeType) -> Automaton:
    """The automaton of a random model, with its noise, smoothing, vertex count and communities.

    Its weights are chances per draw; for coin flips, they are the chances of the cells themselves.
    """
    edge_type = edge_type.pairs
    whole = _kronecker_automaton(edge_type)
    whole = restrict(whole, range(edge_type.source.count), range(edge_type.target.count))
    if not edge_type.communities or whole.side[0] == 1:
        return whole
    layers = [
        (layer.share, community_automaton(edge_type, layer)) for layer in edge_type.communities
    ]
    share_outside = 1 - math.fsum(share for share, _ in layers)
    return mixture([(share_outside, whole), *layers])


def _kronecker_automaton(edge_type: EdgeType) -> Automaton:
    """The automaton of the whole Kronecker matrix, before it is cut to the vertex counts.

    If one end needs more levels than the other, its extra levels are on top. They have the
    initiator's row sums if that end is the source, and otherwise the column sums.
    """
    rows, columns = edge_type.source.count, edge_type.target.count
    flips_coins = edge_type.model.flips_coins
    total = 1.0 if flips_coins else edge_type.initiator_sum
    levels = [np.array(matrix) / total for matrix in level_matrices(edge_type)]
    extra_levels = 0
    if edge_type.is_bipartite:
        extra_levels = len(levels) - edge_type.levels_for(min(rows, columns))
    groups = [levels[extra_levels:]]
    for size, count in Counter(edge_type.smooth).items():
        groups.append([resample(np.array(edge_type.initiator) / total, size)] * count)
    automaton = build(groups, edge_type.undirected, fold_in=not flips_coins)
    is_tall = rows > columns
    for matrix in reversed(levels[:extra_levels]):
        sums = [math.fsum(line) for line in (matrix if is_tall else matrix.T)]
        automaton = under_level(automaton, sums, is_tall)
    return automaton


@dataclass(frozen=True)
class Descent:
    """The sampler of the plain, noisy and smooth models."""

    edge_type: EdgeType
    block_draws: int = BLOCK_DRAWS

    @property
    def draws(self) -> int:
        return self.edge_type.draws

    @property
    def share_born_away(self) -> float:
        return 0.0

    @property
    def tree(self) -> BlockTree:
        """The division of the matrix and its draws into blocks."""
        edge_type = self.edge_type
        root = Block(range(edge_type.source.count), range(edge_type.target.count), self.draws)
        radix = len(edge_type.initiator)
        return BlockTree(automaton_for(edge_type), root, edge_type.seed, radix, self.block_draws)

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        return chain.from_iterable(map(self._edges, self.tree.partition(index, count)))

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        for block in self.tree.covering(rows):
            if block.rows.start >= rows.start and block.rows.stop <= rows.stop:
                # A hub's row, or a full corner, has too many duplicates to pass on.
                cell_count = len(block.rows) * len(block.columns)
                is_dense = len(block.rows) == 1 or block.draws > cell_count
                yield from self._edges(block, ordered or is_dense)
                continue
            for piece in self._edges(block):
                src, dst = piece.cells
                start, stop = np.searchsorted(src, [rows.start, rows.stop])
                if start < stop:
                    yield Edges(Cells(src[start:stop], dst[start:stop]), piece.first_copy)

    def sample(self, count: int) -> Cells:
        root = self.tree.root
        key = root.key(self.edge_type.seed, "typical")  # a stream key, which never changes
        return draw(self.automaton_in(root), root, key, count if self.draws else 0)

    def automaton_in(self, block: Block) -> Automaton:
        """The automaton of the draws that fall in a block's rows and columns."""
        return restrict(automaton_for(self.edge_type), block.rows, block.columns)

    def place(self, block: Block, ordered: bool = True) -> Cells:
        """A block's edges: sorted, or unless `ordered` perhaps unsorted and with duplicates."""
        return self.first_edges(block, min(block.draws, self.block_draws), ordered)

    def first_edges(self, block: Block, draws: int, ordered: bool = True) -> Cells:
        """The edges from a block's first draws, less the duplicates and loops to drop."""
        automaton = self.automaton_in(block)
        key = block.key(self.edge_type.seed, "draws")
        keep_repeats = self.edge_type.duplicates == "keep"
        keep_loops = self.edge_type.self_loops == "keep"
        return draw_cells(automaton, block, key, draws, keep_repeats, keep_loops, ordered)

    def _edges(self, block: Block, ordered: bool = True) -> Iterator[Edges]:
        """A block's edges, in pieces of at most `block_draws`."""
        src, dst = self.place(block, ordered)
        if len(src) == 0:
            return
        yield Edges(Cells(src, dst))
        if self.edge_type.duplicates == "keep":
            # Only a single cell can hold more draws than a block does.
            for done in range(self.block_draws, block.draws, self.block_draws):
                yield Edges(Cells(src[: block.draws - done], dst[: block.draws - done]), done)
