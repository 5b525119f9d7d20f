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

    Its weights are chances per draw; for coin flips, the chances of the cells themselves. Where one
    end needs more levels, its extra ones are on top, and have the row sums or the column sums.
    """
    edge_type, coins = edge_type.pairs, edge_type.model.flips_coins
    total = 1.0 if coins else edge_type.initiator_sum
    levels = [np.array(matrix) / total for matrix in level_matrices(edge_type)]
    extra = (
        len(levels) - edge_type.levels_for(min(edge_type.source.count, edge_type.target.count))
        if edge_type.is_bipartite
        else 0
    )
    groups = [levels[extra:]]
    for size, count in Counter(edge_type.smooth).items():
        groups.append([resample(np.array(edge_type.initiator) / total, size)] * count)
    whole = build(groups, edge_type.undirected, fold_in=not coins)
    for matrix in reversed(levels[:extra]):
        is_tall = edge_type.source.count > edge_type.target.count
        whole = under_level(whole, [*map(math.fsum, matrix if is_tall else matrix.T)], is_tall)
    whole = restrict(whole, range(edge_type.source.count), range(edge_type.target.count))
    if not edge_type.communities or whole.side[0] == 1:
        return whole
    layers = [
        (layer.share, community_automaton(edge_type, layer)) for layer in edge_type.communities
    ]
    return mixture([(1 - math.fsum(share for share, _ in layers), whole), *layers])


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
        edge_type = self.edge_type
        root = Block(range(edge_type.source.count), range(edge_type.target.count), self.draws)
        return BlockTree(
            automaton_for(edge_type),
            root,
            edge_type.seed,
            len(edge_type.initiator),
            self.block_draws,
        )

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        return chain.from_iterable(map(self._edges, self.tree.partition(index, count)))

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        for block in self.tree.covering(rows):
            if block.rows.start >= rows.start and block.rows.stop <= rows.stop:
                # A hub's row, or a full corner, has too many duplicates to pass on.
                is_dense = len(block.rows) == 1 or block.draws > len(block.rows) * len(
                    block.columns
                )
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
        return restrict(automaton_for(self.edge_type), block.rows, block.columns)

    def place(self, block: Block, ordered: bool = True) -> Cells:
        """A block's edges: sorted, or unless `ordered` perhaps unsorted and with duplicates."""
        return self.first_edges(block, min(block.draws, self.block_draws), ordered)

    def first_edges(self, block: Block, draws: int, ordered: bool = True) -> Cells:
        """The edges from a block's first draws, less the duplicates and loops to drop."""
        automaton, key = self.automaton_in(block), block.key(self.edge_type.seed, "draws")
        keep_repeats, keep_loops = (
            self.edge_type.duplicates == "keep",
            self.edge_type.self_loops == "keep",
        )
        return draw_cells(automaton, block, key, draws, keep_repeats, keep_loops, ordered)

    def _edges(self, block: Block, ordered: bool = True) -> Iterator[Edges]:
        src, dst = self.place(block, ordered)
        if len(src) == 0:
            return
        yield Edges(Cells(src, dst))
        if self.edge_type.duplicates == "keep":
            # Only a single cell can hold more draws than a block does.
            for done in range(self.block_draws, block.draws, self.block_draws):
                yield Edges(Cells(src[: block.draws - done], dst[: block.draws - done]), done)
