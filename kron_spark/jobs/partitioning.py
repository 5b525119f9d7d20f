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
from typing import NamedTuple

import numpy as np

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.properties.property import Property
from kron_spark.core.scrambling import stored_ends
from kron_spark.core.tables import Role
from kron_spark.shuffle.csr import KEY_BITS
from kron_spark.shuffle.partitioners import RangePartitioner, bits_of
from kron_spark.storage.options import FileOptions
from kron_spark.theory import sizes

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


class SampledEnd(NamedTuple):
    """One end of an edge type, and the sampler of its edges."""

    sampler: Sampler
    side: int  # 0 at the sources, 1 at the destinations


class JoinSize(NamedTuple):
    """Upper bounds on what a join holds."""

    entries: int  # of its neighbour lists
    vertices: int
    entry_memory: float  # the bytes of all those entries
    vertex_memory: float


def vertex_task_count(vertex_type: VertexType) -> int:
    """The number of tasks for a pass over all of a type's ids."""
    return Partitioning(vertex_type, None).vertex_tasks


def edge_task_count(sampler: Sampler) -> int:
    """The number of tasks for a pass over all of a sampler's edges."""
    return Partitioning(sampler.edge_type.source, sampler).edge_tasks


def change_task_count(changes: int, row_type: VertexType | EdgeType) -> int:
    """The number of ranges of time for a given number of changes to a type's rows."""
    on_disk = changes * math.fsum(column.file_bytes for column in row_type.value_columns)
    return max(1, math.ceil(2 * changes / FEW_ROWS), math.ceil(on_disk / FILE_BYTES))


@dataclass(frozen=True)
class Partitioning:
    """The number of tasks for each table of a type, and the ranges of ids that its join is cut by.

    The ranges are of unscrambled ids, so that a range's out-edges can be drawn where they are
    needed. Only stored edges, which all have to be shuffled, are cut by the ids that they have.
    """

    vertex_type: VertexType  # whose ids are cut into ranges
    # Of the edges that start at those vertices. None for the table of a typed graph's vertices.
    sampler: Sampler | None
    in_neighbors: bool = False
    parts: int = 1  # Each of this many machines gets the same number of tasks.
    stored: bool = False  # The join reads stored edges, and draws none.
    files: FileOptions = field(default_factory=FileOptions)
    # The ends of other edge types, which keep a vertex from being dropped as isolated
    other_ends: tuple[SampledEnd, ...] = ()
    end_properties: tuple[Property, ...] = ()  # that an export shuffles with those ends

    @property
    def own_sampler(self) -> Sampler:
        """The sampler, where the caller knows that these tables have edges."""
        assert self.sampler is not None, "a vertex type's table has no edges of its own"
        return self.sampler

    def needs_shuffle(self, table: TableSpec) -> bool:
        """Whether a table needs edges that were drawn in other rows than its vertices'."""
        if table.role is Role.EDGES:
            return False
        if self.vertex_type.drop_isolated:
            return True
        return table.role is Role.ADJACENCY and self.sides == 2

    def shuffled(self, tables: Iterable[TableSpec]) -> list[str]:
        """The names of the tables that need a shuffle."""
        return [table.name for table in tables if self.needs_shuffle(table)]

    @property
    def needs_reverse_entries(self) -> bool:
        """Whether the join needs each of its own edges at the destination too."""
        edge_type = self.own_sampler.edge_type
        if edge_type.is_bipartite:
            return False
        return edge_type.undirected or self.in_neighbors or self.vertex_type.drop_isolated

    @property
    def sides(self) -> int:
        """The number of a draw's ends at which the join may need its edge."""
        if self.sampler is None:
            return 2 if self.in_neighbors or self.vertex_type.drop_isolated else 1
        return 2 if self.needs_reverse_entries or self.sampler.share_born_away else 1

    @property
    def vertex_tasks(self) -> int:
        rows = self.vertex_type.count
        on_disk = rows * sizes.vertex_bytes(self.vertex_type)
        in_memory = rows * sizes.vertex_memory(self.vertex_type)
        return self._for_equal_parts(self._tasks(rows, 1, on_disk, in_memory))

    @property
    def edge_tasks(self) -> int:
        if self.sampler is None:
            return self._for_equal_parts(1)
        edge_type, rows = self.sampler.edge_type, self._most_edges
        on_disk = rows * sizes.entry_bytes(edge_type, Role.EDGES)
        in_memory = rows * (8 + sizes.entry_memory(edge_type))
        return self._for_equal_parts(self._in_waves(self._tasks(rows, 2, on_disk, in_memory)))

    @property
    def join_tasks(self) -> int:
        """The number of ranges to aim for. A hub can take the place of several."""
        size = self._join_size
        if self.sampler is None:
            entry_bytes = sizes.end_bytes(self.vertex_type)
            entry_bytes += sum(prop.file_bytes for prop in self.end_properties)
        else:
            entry_bytes = sizes.entry_bytes(self.sampler.edge_type, Role.ADJACENCY)
        on_disk = size.entries * entry_bytes + size.vertices * sizes.vertex_bytes(self.vertex_type)
        in_memory = size.entry_memory + size.vertex_memory
        count = self._tasks(size.entries + size.vertices, 1, on_disk, in_memory)
        if not (self._streams_in_order and self.files.file_size):
            count = max(count, math.ceil(in_memory / PARTITION_BYTES))
        return self._for_equal_parts(count if self._streams_in_order else self._in_waves(count))

    def tasks(self, table: TableSpec) -> int:
        """The number of a table's files."""
        if self._is_joined(table):
            return self.ranges.count
        return self.edge_tasks if table.role is Role.EDGES else self.vertex_tasks

    def cut(self, table: TableSpec) -> str:
        """A digest of where a table is cut, or nothing if its number of files settles that."""
        if (self._streams_in_order and not self.files.file_size) or not self._is_joined(table):
            return ""
        by_scrambled_id = self.stored and self.vertex_type.scramble
        return hashlib.blake2b(self.ranges.bounds.tobytes() + bytes([by_scrambled_id])).hexdigest()

    @property
    def neighbor_type(self) -> VertexType:
        """The type of the vertices in the neighbour lists."""
        return self.vertex_type if self.sampler is None else self.sampler.edge_type.target

    @cached_property
    def ranges(self) -> RangePartitioner:
        """Ranges of ids that each hold about as many bytes of vertices and neighbours."""
        count = self.join_tasks
        bounds = self._balanced_bounds(count)
        id_space = range(max(self.vertex_type.ids.stop, self.neighbor_type.ids.stop))
        # In a range no wider than this, a vertex and a neighbour are sorted as one word.
        widest = 1 << max(0, KEY_BITS - bits_of(id_space))
        if not self._streams_in_order and widest < self.vertex_type.count <= widest * count:
            cuts = [0]
            for start, stop in pairwise(bounds.tolist()):
                cuts += range(start, stop, widest)
            bounds = np.union1d(bounds, cuts)
        if self.stored:
            bounds = bounds + self.vertex_type.first_id
        return RangePartitioner(bounds, id_space)

    def _balanced_bounds(self, count: int) -> Ints:
        """The bounds of up to `count` ranges of equal bytes, going by a sample of the edges."""
        vertex_count, size = self.vertex_type.count, self._join_size
        samples = min(MAX_SAMPLES, SAMPLES_PER_PARTITION * count) if count > 1 else 0
        places = np.concatenate([[0], self._sampled_ends(samples), [vertex_count]])
        bytes_below = size.vertex_memory * (places / vertex_count)
        bytes_below += size.entry_memory * (np.arange(len(places)) / (len(places) - 1))
        cuts = np.interp(np.arange(1, count) * (bytes_below[-1] / count), bytes_below, places)
        return np.union1d(np.minimum(cuts.astype(np.int64), vertex_count), [0, vertex_count])

    def _sampled_ends(self, count: int) -> Ints:
        """The vertices of about `count` of the join's entries, counted from 0 and in order."""
        entries = self._join_size.entries

        def sample(sampler: Sampler) -> Cells:
            share = count
            if self.other_ends:
                share = count * min(sampler.draws, entries) // max(1, entries)
            drawn = sampler.sample(share)
            return stored_ends(sampler.edge_type.from_zero(), drawn) if self.stored else drawn

        ends = [np.empty(0, np.int64)]
        if self.sampler is not None:
            ends += sample(self.sampler)[: self.sides]
        ends += (sample(end.sampler)[end.side] for end in self.other_ends)
        return np.sort(np.concatenate(ends))

    def _is_joined(self, table: TableSpec) -> bool:
        return table.role is Role.ADJACENCY or self.needs_shuffle(table)

    @property
    def _streams_in_order(self) -> bool:
        """Whether the edges are drawn in the order of the adjacency table."""
        is_reordered = self.vertex_type.scramble or self.vertex_type.drop_isolated
        return self.sides == 1 and not is_reordered

    @property
    def _join_size(self) -> JoinSize:
        entries = self.sides * self._most_edges + sum(end.sampler.draws for end in self.other_ends)
        vertices = self.vertex_type.count
        if self.vertex_type.drop_isolated:
            vertices = min(vertices, entries)
        if self.sampler is None:
            entry_memory = sizes.end_memory(self.vertex_type)
            entry_memory += sum(prop.memory_bytes for prop in self.end_properties)
        else:
            entry_memory = sizes.entry_memory(self.sampler.edge_type)
        vertex_memory = sizes.vertex_memory(self.vertex_type)
        return JoinSize(entries, vertices, entries * entry_memory, vertices * vertex_memory)

    @property
    def _most_edges(self) -> int:
        if self.sampler is None:
            return 0
        edge_type = self.sampler.edge_type
        if edge_type.duplicates == "keep":
            return self.sampler.draws
        return min(self.sampler.draws, edge_type.source.count * edge_type.target.count)

    def _tasks(self, rows: int, ids_per_row: int, on_disk: float, in_memory: float) -> int:
        """The number of tasks for `rows` rows, which take `on_disk` and `in_memory` bytes."""
        on_disk += rows * ids_per_row * self.files.extra_id_bytes
        if self.files.file_size:
            count = round(on_disk / self.files.file_size)
        else:
            work = int(in_memory / 8) if self.vertex_type.is_cut_by_bytes else rows
            count = max(math.ceil(on_disk / FILE_BYTES), min(FEW_TASKS, work // FEW_ROWS))
        return max(1, count, math.ceil(in_memory / MAX_FILE_MEMORY))

    def _in_waves(self, tasks: int) -> int:
        if FEW_TASKS < tasks <= MAX_ROUNDED_TASKS and not self.files.file_size:
            return _rounded_up(tasks, WAVE)
        return tasks

    def _for_equal_parts(self, tasks: int) -> int:
        return _rounded_up(tasks, self.parts)


def _rounded_up(number: int, multiple: int) -> int:
    return (number + multiple - 1) // multiple * multiple
