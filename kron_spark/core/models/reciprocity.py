"""Reciprocity: pairs are drawn without direction, and a hash gives each one direction or both.

A one-way pair points from u to v with odds f(u) to f(v). Each digit of an id multiplies f by the
root of its row's sum over its column's, the diagonal aside. With a 2×2 initiator, a pair then has
the same odds as in the initiator's Kronecker power.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints, kernel
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.rng import fraction, key_for, word_at

# These decide which graph a seed gives.
MAX_RATIO = 1e4  # of a digit's row to its column
MAX_TABLE = 2**12


@dataclass(frozen=True)
class Reciprocal:
    """The sampler of a directed graph with `reciprocity`.

    Each block of pairs gives two pieces: its edges upwards, and then its edges downwards. A pair
    is drawn in the row of its smaller id, so only the edges upwards are born at their sources.
    """

    edge_type: EdgeType
    pairs: Sampler
    # With `redraw`, the last pair's second edge may be one too many.
    left_out: tuple[int, int] | None = None

    @property
    def draws(self) -> int:
        return self.edge_type.draws

    @property
    def share_born_away(self) -> float:
        return 0.5

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        for pairs in self.pairs.partition(index, count):
            upwards, downwards = directed(self.edge_type, pairs.cells)
            yield from self._piece(upwards, pairs.first_copy, born_at_source=True)
            yield from self._piece(downwards, pairs.first_copy, born_at_source=False)

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        for pairs in self.pairs.covering(rows, ordered):
            upwards, _ = directed(self.edge_type, pairs.cells)
            yield from self._piece(upwards, pairs.first_copy, born_at_source=True)

    def sample(self, count: int) -> Cells:
        pairs = self.pairs.sample(round(count / (1 + self.edge_type.mutual_share)))
        upwards, downwards = directed(self.edge_type, pairs)
        return Cells(np.append(upwards.src, downwards.src), np.append(upwards.dst, downwards.dst))

    def _piece(self, cells: Cells, first_copy: int, born_at_source: bool) -> Iterator[Edges]:
        """Some edges as one piece, without the edge `left_out`; or no piece if none remain."""
        if self.left_out:
            others = (cells.src != self.left_out[0]) | (cells.dst != self.left_out[1])
            cells = Cells(cells.src[others], cells.dst[others])
        if len(cells.src):
            yield Edges(cells, first_copy, born_at_source)


def directed(edge_type: EdgeType, pairs: Cells) -> tuple[Cells, Cells]:
    """The edges of some pairs: those to a larger or the same id, and those to a smaller."""
    key = key_for(edge_type.seed, "directions")
    unit = math.prod(edge_type.smooth)
    edges = _directed(key, edge_type.mutual_share, _factors(edge_type.initiator), unit, *pairs)
    return Cells(*edges[:2]), Cells(*edges[2:])


@lru_cache(maxsize=4)
def _factors(initiator: tuple[tuple[float, ...], ...]) -> Floats:
    """The factor f of each run of several digits, relative to zeros. Empty if f is always 1."""
    off_diagonal = np.array(initiator) * (1 - np.eye(len(initiator)))
    ratios = [
        _ratio(math.fsum(row), math.fsum(column))
        for row, column in zip(off_diagonal, off_diagonal.T, strict=True)
    ]
    roots = np.sqrt(np.clip(ratios, 1 / MAX_RATIO, MAX_RATIO))
    digits = max(1, int(math.log(MAX_TABLE + 0.5, len(roots))))
    table = np.asarray(reduce(np.multiply.outer, [roots / roots[0]] * digits), float).ravel()
    return table[:0] if (table == 1).all() else table


def _ratio(row_sum: float, column_sum: float) -> float:
    if column_sum:
        return row_sum / column_sum
    return MAX_RATIO if row_sum else 1.0


@kernel
def _factor(table: Floats, vertex: int) -> float:
    """The factor f of a vertex, from the table of `_factors`."""
    factor = 1.0
    while vertex:
        vertex, digits = divmod(vertex, len(table))
        factor *= table[digits]
    return factor


@kernel
def _directed(
    key: np.uint64, mutual: float, table: Floats, unit: int, low: Ints, high: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """The sources and destinations of the edges upwards, and then those of the edges downwards."""
    shares = np.empty(len(low))
    chances = np.full(len(low), 0.5)  # that a one-way pair points upwards
    for pair in range(len(low)):
        shares[pair] = fraction(word_at(word_at(key, low[pair]), high[pair]))
    if len(table) > 0:
        last_low = -1
        low_factor = 1.0
        for pair in range(len(low)):
            if low[pair] != last_low:
                last_low = low[pair]
                low_factor = _factor(table, low[pair] // unit)
            chances[pair] = low_factor / (low_factor + _factor(table, high[pair] // unit))
    up_src, up_dst, down_src, down_dst = np.empty((4, len(low)), np.int64)
    up = down = np.uint64(0)
    # Low shares go upwards, middle ones both ways, and high ones downwards. Both edges are always
    # written, and adding a boolean keeps or drops each without a branch.
    for pair in range(len(low)):
        start = chances[pair] * (1.0 - mutual)
        is_loop = low[pair] == high[pair]
        up_src[up], up_dst[up] = low[pair], high[pair]
        down_src[down], down_dst[down] = high[pair], low[pair]
        up += np.uint64((shares[pair] < start + mutual) | is_loop)
        down += np.uint64((shares[pair] >= start) & ~is_loop)
    return up_src[:up], up_dst[:up], down_src[:down], down_dst[:down]
