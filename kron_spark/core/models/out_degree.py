"""`out-degree`: the same number of draws for every source, whose ends follow the column sums.

A block is a run of whole rows. With `--duplicates redraw` each row draws on until it has that many
different neighbours, so no counting pass is needed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from kron_spark.core.cells import Cells, in_order
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Ints
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.sampler import Edges
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.duplicates import filter_sorted
from kron_spark.core.sampling.walks import slots_for, walk


def draw_columns(edge_type: EdgeType, key: np.uint64, draws: int) -> Ints:
    """The destinations of some draws over the whole matrix."""
    automaton = automaton_for(edge_type)
    columns = np.zeros(draws, np.uint64)
    if draws:
        walk(automaton, automaton.column.view(np.uint64), key, 0, slots_for(draws), columns)
    return columns.view(np.int64)


@dataclass(frozen=True)
class OutDegree:
    """The sampler of a graph whose sources all have the same number of draws."""

    edge_type: EdgeType
    block_draws: int

    @property
    def draws(self) -> int:
        return self.edge_type.draws

    @property
    def share_born_away(self) -> float:
        return 0.0

    @property
    def _starts(self) -> range:
        """The first row of each block."""
        rows_per_block = max(1, self.block_draws // (self.edge_type.out_degree or 1))
        return range(0, self.edge_type.source.count, rows_per_block)

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        blocks = len(self._starts)
        for start in self._starts[blocks * index // count : blocks * (index + 1) // count]:
            cells = self._place(start)
            if len(cells.src):
                yield Edges(cells)

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        step = self._starts.step
        for start in self._starts[rows.start // step : -(-rows.stop // step)]:
            src, dst = self._place(start)
            first, stop = np.searchsorted(src, [rows.start, rows.stop])
            if first < stop:
                yield Edges(Cells(src[first:stop], dst[first:stop]))

    def sample(self, count: int) -> Cells:
        if not self.draws:
            count = 0
        last_row = self.edge_type.source.count - 1
        src = np.minimum(np.linspace(0, last_row, count).astype(np.int64), last_row)
        key = key_for(self.edge_type.seed, "typical")  # a stream key, which never changes
        return Cells(src, draw_columns(self.edge_type, key, count))

    def _place(self, start: int) -> Cells:
        """The edges of the block that has this first row."""
        rows = np.arange(start, min(start + self._starts.step, self.edge_type.source.count))
        return self.lists_of(rows, "columns")

    def lists_of(self, rows: Ints, stream: str) -> Cells:
        """The edges of some ascending rows, drawn from the random stream of this name."""
        edge_type = self.edge_type
        degree = edge_type.out_degree or 0
        keep_repeats = edge_type.duplicates == "keep"
        keep_loops = edge_type.self_loops == "keep"
        start = int(rows[0])
        missing = np.full(len(rows), degree)  # the draws that each unfinished row still needs
        cells = Cells(rows[:0], rows[:0])  # the edges of the unfinished rows
        finished = []
        for turn in count():
            src = np.repeat(rows, missing)
            dst = draw_columns(edge_type, key_for(edge_type.seed, stream, start, turn), len(src))
            cells = Cells(np.append(cells.src, src), np.append(cells.dst, dst))
            if degree > 1:
                cells = in_order(cells)
            cells = filter_sorted(cells, keep_repeats, keep_loops)
            if edge_type.duplicates != "redraw":
                return cells
            places = np.searchsorted(rows, cells.src)
            missing = degree - np.bincount(places, minlength=len(rows))
            is_short = missing[places] > 0
            finished.append(np.stack(cells)[:, ~is_short])
            cells = Cells(cells.src[is_short], cells.dst[is_short])
            rows = rows[missing > 0]
            if len(rows) == 0:
                break
            missing = missing[missing > 0]
        return in_order(Cells(*map(np.concatenate, zip(*finished, strict=True))))
