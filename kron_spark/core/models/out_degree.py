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
    automaton, columns = automaton_for(edge_type), np.zeros(draws, np.uint64)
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
        return range(
            0,
            self.edge_type.source.count,
            max(1, self.block_draws // (self.edge_type.out_degree or 1)),
        )

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        blocks = len(self._starts)
        for start in self._starts[blocks * index // count : blocks * (index + 1) // count]:
            if len((cells := self._place(start)).src):
                yield Edges(cells)

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        step = self._starts.step
        for start in self._starts[rows.start // step : -(-rows.stop // step)]:
            src, dst = self._place(start)
            first, stop = np.searchsorted(src, [rows.start, rows.stop])
            if first < stop:
                yield Edges(Cells(src[first:stop], dst[first:stop]))

    def sample(self, count: int) -> Cells:
        count *= bool(self.draws)
        src = np.linspace(0, self.edge_type.source.count - 1, count).astype(np.int64)
        src = np.minimum(src, self.edge_type.source.count - 1)
        return Cells(
            src, draw_columns(self.edge_type, key_for(self.edge_type.seed, "typical"), count)
        )

    def _place(self, start: int) -> Cells:
        rows = np.arange(start, min(start + self._starts.step, self.edge_type.source.count))
        return self.lists_of(rows, "columns")

    def lists_of(self, rows: Ints, stream: str) -> Cells:
        """The edges of some ascending rows, drawn from the random stream of this name."""
        edge_type, degree, start = self.edge_type, self.edge_type.out_degree or 0, int(rows[0])
        missing, cells, finished = np.full(len(rows), degree), Cells(rows[:0], rows[:0]), []
        for turn in count():
            src = np.repeat(rows, missing)
            dst = draw_columns(edge_type, key_for(edge_type.seed, stream, start, turn), len(src))
            cells = Cells(np.append(cells.src, src), np.append(cells.dst, dst))
            cells = in_order(cells) if degree > 1 else cells
            cells = filter_sorted(
                cells, edge_type.duplicates == "keep", edge_type.self_loops == "keep"
            )
            if edge_type.duplicates != "redraw":
                return cells
            places = np.searchsorted(rows, cells.src)
            missing = degree - np.bincount(places, minlength=len(rows))
            is_short = missing[places] > 0
            finished.append(np.stack(cells)[:, ~is_short])
            cells = Cells(cells.src[is_short], cells.dst[is_short])
            if not len(rows := rows[missing > 0]):
                break
            missing = missing[missing > 0]
        return in_order(Cells(*map(np.concatenate, zip(*finished, strict=True))))
