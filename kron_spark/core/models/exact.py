"""The exact model: the Kronecker product of 0/1 matrices.

It follows Kepner et al., "Design, generation, and validation of extreme scale power-law graphs"
(2018).

The edges are numbered in sorted order, and the edge with any number is found by walking down the
factors. So every block holds the same number of edges, even where one row is huge.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.models.sampler import Edges
from kron_spark.core.sampling.duplicates import filter_sorted

# Small factors are multiplied out up to this many entries, which lengthens the inner loop.
MERGED_ENTRIES = 2**17


class Product(NamedTuple):
    """The factors in CSR form, one after another, each with one more row that ends it."""

    first_row: Ints  # per factor
    first_entry: Ints  # per row
    above: Ints  # per row: entries right of the diagonal in all earlier rows
    loops: Ints  # per row: loops in all earlier rows
    columns: Ints  # per entry, already multiplied by the factor's step
    step: Ints  # per factor: the vertices of the product of the later factors
    entries_after: Ints  # per factor: the entries of that product
    triangle_after: Ints  # per factor: that product's entries on or above its diagonal
    undirected: bool


@dataclass(frozen=True)
class Exact:
    """The sampler of the exact model."""

    edge_type: EdgeType
    block_draws: int

    @property
    def draws(self) -> int:
        return self.edge_type.draws

    @property
    def share_born_away(self) -> float:
        return 0.0

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        return self._between(self.draws * index // count, self.draws * (index + 1) // count)

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        return self._between(self.edges_before(rows.start), self.edges_before(rows.stop))

    def edges_before(self, row: int) -> int:
        """The number of edges in the earlier rows, with any loops that are to be dropped."""

        def source_of(number: int) -> int:
            return int(self.numbered(np.array([number])).src[0])

        return bisect_left(range(self.draws), row, key=source_of)

    def numbered(self, numbers: Ints) -> Cells:
        """The edges that have these places in the sorted order."""
        return self._cells(numbers, 1)

    def sample(self, count: int) -> Cells:
        if not self.draws:
            count = 0
        places = (np.arange(count) + 0.5) * (self.draws / max(1, count))
        return self.numbered(np.minimum(places.astype(np.int64), self.draws - 1))

    def _between(self, start: int, stop: int) -> Iterator[Edges]:
        """The edges whose numbers are from `start` to below `stop`, a block at a time."""
        for first in range(start, stop, self.block_draws):
            cells = self._cells(np.array([first]), min(self.block_draws, stop - first))
            if self.edge_type.self_loops == "drop" and (cells.src == cells.dst).any():
                cells = filter_sorted(cells, keep_repeats=True, keep_loops=False)
            if len(cells.src):
                yield Edges(cells)

    def _cells(self, firsts: Ints, length: int) -> Cells:
        """Runs of `length` consecutive edges, one from each of the numbers `firsts`."""
        src, dst = np.empty((2, len(firsts), length), np.int64)
        if len(firsts):
            _fill_runs(_product_of(self.edge_type), firsts, src, dst)
        return Cells(src.ravel(), dst.ravel())


def _merged_factors(edge_type: EdgeType) -> list[tuple[int, Ints]]:
    """The size and the sorted cells of each factor, last first, with small ones multiplied out."""
    merged = [(1, np.zeros((2, 1), np.int64))]
    for factor in reversed(edge_type.factors):
        cells = np.array(factor.cells, np.int64).T
        size, later = merged[-1]
        if size == 1 or max(cells.shape[1] * later.shape[1], factor.size * size) <= MERGED_ENTRIES:
            both = (cells[:, :, None] * size + later[:, None, :]).reshape(2, -1)
            merged[-1] = (factor.size * size, both[:, np.lexsort(both[::-1])])
        else:
            merged.append((factor.size, cells))
    return merged


@lru_cache(maxsize=4)
def _product_of(edge_type: EdgeType) -> Product:
    """An edge type's factors, laid out for the kernels."""
    step = entries = triangle = 1  # of the product of the factors so far, which are the later ones
    per_row, columns, per_factor = [], [], []
    for size, (rows, across) in _merged_factors(edge_type):
        rows_above = rows[across > rows]
        rows_of_loops = rows[across == rows]
        kinds = (rows, rows_above, rows_of_loops)
        per_row.append([np.bincount(kind, minlength=size + 1) for kind in kinds])
        columns.append(across * step)
        per_factor.append((size + 1, step, entries, triangle))
        triangle = len(rows_above) * entries + len(rows_of_loops) * triangle
        step *= size
        entries *= len(rows)
    counts = np.concatenate(per_row[::-1], axis=1)
    first_entry, above, loops = np.cumsum(counts, axis=1) - counts
    sizes, steps, entries_after, triangle_after = np.array(per_factor[::-1]).T.copy()
    return Product(
        first_row=np.append(0, np.cumsum(sizes)),
        first_entry=first_entry,
        above=above,
        loops=loops,
        columns=np.concatenate(columns[::-1]),
        step=steps,
        entries_after=entries_after,
        triangle_after=triangle_after,
        undirected=edge_type.undirected,
    )


@kernel
def _edges_before(product: Product, factor: int, row: int, free: int, diagonal: int) -> int:
    """The number of edges before this factor's `row`, of those in the earlier factors' rows.

    Those earlier rows have `free` entries that are past the diagonal, and `diagonal` (0 or 1)
    on it. A directed graph counts them all as free.
    """
    start = product.first_row[factor]
    entries = free * (product.first_entry[row] - product.first_entry[start])
    entries += diagonal * (product.above[row] - product.above[start])
    loops = diagonal * (product.loops[row] - product.loops[start])
    return int(entries * product.entries_after[factor] + loops * product.triangle_after[factor])


@kernel
def _seek(product: Product, number: int, rows: Ints) -> int:
    """Sets `rows` to the factors' rows that hold an edge, and returns its place in that row."""
    free, diagonal = int(not product.undirected), int(product.undirected)
    for factor in range(len(rows)):
        low, high = product.first_row[factor], product.first_row[factor + 1] - 1
        while high - low > 1:
            middle = (low + high) // 2
            if _edges_before(product, factor, middle, free, diagonal) <= number:
                low = middle
            else:
                high = middle
        rows[factor] = low
        number -= _edges_before(product, factor, low, free, diagonal)
        free *= product.first_entry[high] - product.first_entry[low]
        free += diagonal * (product.above[high] - product.above[low])
        diagonal *= product.loops[high] - product.loops[low]
    return number


@kernel
def _fill_runs(product: Product, firsts: Ints, src: Ints, dst: Ints) -> None:
    for run, first in enumerate(firsts):
        _fill(product, first, src[run], dst[run])


@kernel
def _fill(product: Product, first: int, src: Ints, dst: Ints) -> None:
    """Writes consecutive edges from number `first` on.

    A row's entries are counted off like an odometer, with one wheel for each factor.
    """
    first_row, first_entry, above, loops, columns, step, _, _, undirected = product
    last = len(step) - 1
    rows, wheels = np.empty(last + 1, np.int64), np.empty(last + 1, np.int64)
    done = 0
    passed = _seek(product, first, rows)  # the edges of the current row that are not wanted
    while done < len(src):
        source = 0
        degree = 1
        free, diagonal = int(not undirected), int(undirected)
        for factor in range(last + 1):
            row = rows[factor]
            source += (row - first_row[factor]) * step[factor]
            own = first_entry[row + 1] - first_entry[row]
            degree *= own
            free = free * own + diagonal * (above[row + 1] - above[row])
            diagonal *= loops[row + 1] - loops[row]
        left = free + diagonal - passed  # An undirected graph keeps the end of each row.
        if left == 0:
            passed = _seek(product, first + done, rows)
            continue
        place = degree - left
        prefix = 0  # what all the factors but the last add to the destination
        for factor in range(last, -1, -1):
            wheels[factor] = first_entry[rows[factor]]
            if place:
                place, turns = divmod(place, first_entry[rows[factor] + 1] - wheels[factor])
                wheels[factor] += turns
            prefix += columns[wheels[factor]] * (factor < last)  # multiplies, to avoid a branch
        stop = min(len(src), done + left)
        entry = wheels[last]
        start, end = first_entry[rows[last]], first_entry[rows[last] + 1]
        for edge in range(done, stop):
            src[np.uint64(edge)] = source
            dst[np.uint64(edge)] = prefix + columns[np.uint64(entry)]
            entry += 1
            if entry == end:
                entry = start
                for factor in range(last - 1, -1, -1):
                    wheel = wheels[factor]
                    row = rows[factor]
                    carries = wheel + 1 == first_entry[row + 1]
                    wheels[factor] = first_entry[row] if carries else wheel + 1
                    prefix += columns[wheels[factor]] - columns[wheel]
                    if not carries:
                        break
        done = stop
        passed = 0
        rows[last] += 1
        if done < len(src) and rows[last] == first_row[last + 1] - 1:
            passed = _seek(product, first + done, rows)
