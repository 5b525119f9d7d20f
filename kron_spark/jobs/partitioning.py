"""How a graph is cut into tasks, each of which writes one file.

The cut depends on the flags alone, never on the workers, so that an interrupted run can be
finished on another machine. It has no bearing on the rows.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.scrambling import relabel
from kron_spark.core.tables import Role
from kron_spark.shuffle.csr import KEY_BITS
from kron_spark.shuffle.partitioners import RangePartitioner, bits_of
from kron_spark.storage.options import FileOptions
from kron_spark.theory.sizes import entry_bytes, entry_memory, vertex_bytes, vertex_memory

FILE_BYTES = 2**27
PARTITION_BYTES = 2**28  # in memory
MAX_FILE_MEMORY = 2**38  # 2^14 row groups; some readers refuse 2^15.
# A small graph is still cut into this many tasks, as long as each gets this many rows.
FEW_TASKS = 8
FEW_ROWS = 2**22
# Up to this many tasks come in whole waves of four, so that few cores idle at a stage's end.
MAX_ROUNDED_TASKS = 64
WAVE = 4
SAMPLES_PER_PARTITION = 512
MAX_SAMPLES = 2**22


def change_tasks(changes: int, table: TableSpec) -> int:
    """The number of ranges of time for so many changes to a table."""
    on_disk = changes * math.fsum(column.file_bytes for column in table.columns)
    return max(1, math.ceil(2 * changes / FEW_ROWS), math.ceil(on_disk / FILE_BYTES))


@dataclass(frozen=True)
class Partitioning:
    """The number of tasks for each table, and the ranges of ids that the join is cut by.

    The ranges are of unscrambled ids, so that a range's out-edges can be drawn where they are
    needed. Only stored edges, which all have to be shuffled, are cut by the ids that they have.
    """

    sampler: Sampler
    in_neighbors: bool = False
    parts: int = 1  # Each of this many machines gets the same number of tasks.
    stored: bool = False
    files: FileOptions = field(default_factory=FileOptions)
    # The other types' edges that keep a vertex from being isolated, and at which of their ends
    others: tuple[tuple[Sampler, int], ...] = ()

    def needs_shuffle(self, table: TableSpec) -> bool:
        """Whether a table needs the edges at their destinations."""
        if table.role is Role.ADJACENCY:
            return self.sides == 2 or self.sampler.spec.drop_isolated
        return table.role is Role.VERTICES and self.sampler.spec.drop_isolated

    def shuffled(self, tables: Iterable[TableSpec]) -> list[str]:
        """The names of the tables that need a shuffle."""
        return [table.name for table in tables if self.needs_shuffle(table)]

    @property
    def sides(self) -> int:
        """The number of its ends at which the join needs an edge."""
        spec = self.sampler.spec
        if spec.is_bipartite:
            return 1
        return 2 if spec.pairs.undirected or spec.drop_isolated or self.in_neighbors else 1

    @property
    def vertex_tasks(self) -> int:
        spec = self.sampler.spec
        rows = spec.vertex_count
        return self._even(
            self._tasks(rows, 1, rows * vertex_bytes(spec), rows * vertex_memory(spec))
        )

    @property
    def edge_tasks(self) -> int:
        spec, rows = self.sampler.spec, self._edges
        on_disk, in_memory = rows * entry_bytes(spec, Role.EDGES), rows * (8 + entry_memory(spec))
        return self._even(self._in_waves(self._tasks(rows, 2, on_disk, in_memory)))

    @property
    def join_tasks(self) -> int:
        """The number of ranges to aim for. A hub can take the place of several."""
        spec, (entries, vertices) = self.sampler.spec, self._join_rows
        on_disk = entries * entry_bytes(spec, Role.ADJACENCY) + vertices * vertex_bytes(spec)
        in_memory = self._weights[0] + self._weights[1]
        count = self._tasks(entries + vertices, 1, on_disk, in_memory)
        if not (self._streams_in_order and self.files.file_size):
            count = max(count, math.ceil(in_memory / PARTITION_BYTES))
        return self._even(count if self._streams_in_order else self._in_waves(count))

    def tasks(self, table: TableSpec) -> int:
        """The number of a table's files."""
        if self._is_joined(table):
            return self.ranges.count
        return self.edge_tasks if table.role is Role.EDGES else self.vertex_tasks

    def cut(self, table: TableSpec) -> str:
        """A digest of where a table is cut, or nothing if its number of files settles that."""
        if (self._streams_in_order and not self.files.file_size) or not self._is_joined(table):
            return ""
        by_scrambled_id = self.stored and self.sampler.spec.scramble
        return hashlib.blake2b(self.ranges.bounds.tobytes() + bytes([by_scrambled_id])).hexdigest()

    @cached_property
    def ranges(self) -> RangePartitioner:
        """Ranges of ids that each hold about as many bytes of vertices and neighbours."""
        spec, count, (entry_weight, vertex_weight) = (
            self.sampler.spec,
            self.join_tasks,
            self._weights,
        )
        ends = self._sampled_ends(min(MAX_SAMPLES, SAMPLES_PER_PARTITION * count) * (count > 1))
        places = np.concatenate([[0], ends, [spec.vertex_count]])
        weights = vertex_weight * (places / spec.vertex_count)
        weights += entry_weight * (np.arange(len(places)) / (len(places) - 1))
        cuts = np.interp(np.arange(1, count) * (weights[-1] / count), weights, places)
        inner = np.minimum(cuts.astype(np.int64), spec.vertex_count)
        bounds = np.union1d(inner, [0, spec.vertex_count])
        ids = range(max(spec.source.ids.stop, spec.target.ids.stop))
        # In a range no wider than this, a vertex and a neighbour are sorted as one word.
        widest = 1 << max(0, KEY_BITS - bits_of(ids))
        if not self._streams_in_order and widest < spec.vertex_count <= widest * count:
            pairs = (pair for pair in pairwise(bounds.tolist()) if pair[1] - pair[0] > widest)
            bounds = np.union1d(
                bounds, [0, *(cut for pair in pairs for cut in range(*pair, widest))]
            )
        return RangePartitioner(bounds + spec.first_id * self.stored, ids)

    def _sampled_ends(self, count: int) -> Ints:
        """The vertices of some of the join's entries, counted from 0 and in order."""
        entries = self._join_rows[0]

        def sample(sampler: Sampler) -> Cells:
            drawn = sampler.sample(
                count * min(sampler.draws, entries) // max(1, entries) if self.others else count
            )
            return relabel(sampler.spec.from_zero(), drawn) if self.stored else drawn

        ends = [*sample(self.sampler)[: self.sides], *(sample(s)[side] for s, side in self.others)]
        return np.sort(np.concatenate(ends))

    def _is_joined(self, table: TableSpec) -> bool:
        return table.role is Role.ADJACENCY or self.needs_shuffle(table)

    @property
    def _streams_in_order(self) -> bool:
        """Whether the edges are drawn in the order of the adjacency table."""
        spec = self.sampler.spec
        return self.sides == 1 and not (spec.scramble or spec.drop_isolated)

    @property
    def _join_rows(self) -> tuple[int, int]:
        """Upper bounds on the join's list entries and on its vertices."""
        spec, entries = self.sampler.spec, self.sides * self._edges
        entries += sum(sampler.draws for sampler, _ in self.others)
        return entries, min(spec.vertex_count, entries) if spec.drop_isolated else spec.vertex_count

    @property
    def _weights(self) -> tuple[float, float]:
        """The bytes in memory of those entries and vertices."""
        spec, (entries, vertices) = self.sampler.spec, self._join_rows
        return entries * entry_memory(spec), vertices * vertex_memory(spec)

    @property
    def _edges(self) -> int:
        spec, draws = self.sampler.spec, self.sampler.draws
        return draws if spec.duplicates == "keep" else min(draws, spec.src_count * spec.dst_count)

    def _tasks(self, rows: int, ids_per_row: int, on_disk: float, in_memory: float) -> int:
        on_disk += rows * ids_per_row * self.files.extra_id_bytes
        if size := self.files.file_size:
            count = round(on_disk / size)
        else:
            # A typed graph has many small tables, whose work lies mostly in their properties.
            work = int(in_memory / 8) if self.sampler.spec.type_name else rows
            count = max(math.ceil(on_disk / FILE_BYTES), min(FEW_TASKS, work // FEW_ROWS))
        return max(1, count, math.ceil(in_memory / MAX_FILE_MEMORY))

    def _in_waves(self, tasks: int) -> int:
        is_rounded = FEW_TASKS < tasks <= MAX_ROUNDED_TASKS and not self.files.file_size
        return -(-tasks // WAVE) * WAVE if is_rounded else tasks

    def _even(self, tasks: int) -> int:
        return -(-tasks // self.parts) * self.parts
