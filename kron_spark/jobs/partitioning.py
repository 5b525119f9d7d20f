"""How a graph is cut into tasks, each of which writes one file.

The cut depends on the flags alone, never on the workers, so that an interrupted run can be finished
on another machine. It has no bearing on the rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kron_spark.arrow.schemas import TableSpec, edge_table, tables_of, vertex_table
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.scrambling import relabel
from kron_spark.core.tables import Role
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.theory.sizes import entry_bytes, entry_memory, vertex_bytes, vertex_memory

FILE_BYTES = 2**27
PARTITION_BYTES = 2**28  # in memory; a join holds about twice this
# A small graph is still cut into this many tasks, as long as each gets this many rows.
FEW_TASKS = 8
FEW_ROWS = 2**22
SAMPLES_PER_PARTITION = 512
MAX_SAMPLES = 2**22


@dataclass(frozen=True)
class Partitioning:
    """The number of tasks for each table, and the ranges of ids that the join is cut by."""

    sampler: Sampler
    in_neighbors: bool = False
    parts: int = 1  # Each of this many machines gets the same number of tasks.

    def needs_shuffle(self, table: TableSpec) -> bool:
        """Whether a table needs edges in another order than the one they are drawn in."""
        spec = self.sampler.spec
        if table.role is Role.ADJACENCY:
            return spec.drop_isolated or spec.undirected or spec.scramble or self.in_neighbors
        return table.role is Role.VERTICES and spec.drop_isolated

    def shuffled(self, names: Sequence[str]) -> list[str]:
        """The named tables that need a shuffle."""
        tables = tables_of(self.sampler.spec)
        return [name for name in names if self.needs_shuffle(tables[name])]

    @property
    def incoming(self) -> bool:
        """Whether a directed graph's edges are needed at their destinations too."""
        spec = self.sampler.spec
        return not spec.undirected and (self.in_neighbors or spec.drop_isolated)

    @property
    def sides(self) -> int:
        """The number of its ends at which a join lists an edge."""
        return 2 if self.sampler.spec.undirected or self.incoming else 1

    @property
    def vertex_tasks(self) -> int:
        spec = self.sampler.spec
        return self._even(_tasks(spec.vertex_count, spec.vertex_count * vertex_bytes(spec)))

    @property
    def edge_tasks(self) -> int:
        row_bytes = entry_bytes(self.sampler.spec, Role.EDGES)
        return self._even(_tasks(self._edges, self._edges * row_bytes))

    def tasks(self, table: TableSpec) -> int:
        """The number of a table's files."""
        if table.role is Role.ADJACENCY or self.needs_shuffle(table):
            return self.ranges.count
        return self.edge_tasks if table.role is Role.EDGES else self.vertex_tasks

    @cached_property
    def ranges(self) -> RangePartitioner:
        """Ranges of ids that each hold about as many bytes of vertices and neighbours."""
        spec = self.sampler.spec
        entries = self.sides * self._edges
        vertices = min(spec.vertex_count, entries) if spec.drop_isolated else spec.vertex_count
        entry_weight = entries * entry_memory(spec)
        vertex_weight = vertices * vertex_memory(spec)
        on_disk = entries * entry_bytes(spec, Role.ADJACENCY) + vertices * vertex_bytes(spec)
        count = _tasks(entries + vertices, on_disk)
        count = self._even(max(count, math.ceil((entry_weight + vertex_weight) / PARTITION_BYTES)))

        samples = min(MAX_SAMPLES, SAMPLES_PER_PARTITION * count) if count > 1 else 0
        ends = np.sort(np.concatenate(relabel(spec, self.sampler.sample(samples))[: self.sides]))
        places = np.concatenate([[0], ends, [spec.vertex_count]])
        weights = vertex_weight * (places / spec.vertex_count)
        weights += entry_weight * (np.arange(len(places)) / (len(places) - 1))
        cuts = np.interp(np.arange(1, count) * (weights[-1] / count), weights, places)
        inner = np.minimum(cuts.astype(np.int64), spec.vertex_count)
        return RangePartitioner(np.array(sorted({0, *inner.tolist(), spec.vertex_count})))

    @property
    def serializer(self) -> ShuffleSerializer:
        spec = self.sampler.spec
        schemas = vertex_table(spec).schema, edge_table(spec).schema
        return ShuffleSerializer(self.ranges, *schemas, spec.undirected, self.incoming)

    def _even(self, tasks: int) -> int:
        return -(-tasks // self.parts) * self.parts

    @property
    def _edges(self) -> int:
        spec, draws = self.sampler.spec, self.sampler.draws
        return draws if spec.duplicates == "keep" else min(draws, spec.src_count * spec.dst_count)


def _tasks(rows: int, size: float) -> int:
    return max(1, math.ceil(size / FILE_BYTES), min(FEW_TASKS, rows // FEW_ROWS))
