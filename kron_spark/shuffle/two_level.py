"""A shuffle in two levels, whose cost per edge does not grow with the graph.

Both the map tasks and the partitions grow in number with the graph. With one level, every map task
would send an ever smaller piece to every partition, and the number of pieces would grow with the
square of the graph. Instead, consecutive map tasks run as one group, and the engine shuffles to
groups of partitions. Each reduce task then splits its group through its local disk. A small graph
has one member in each group, and no second level.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Words
from kron_spark.shuffle.entries import Entries, ShufflePartition, collect
from kron_spark.shuffle.partitioners import Partitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.spill import Spill

MAX_GROUPS = 2**13
# With 32·√n groups of n tasks on either side, a piece holds a thousandth of a task's entries.
GROUPS_PER_ROOT = 32


def group_starts(count: int, max_groups: int = MAX_GROUPS) -> range:
    """The first member of each group of `count` tasks or partitions. Its step is a group's size."""
    groups = min(max_groups, int(GROUPS_PER_ROOT * math.sqrt(count)))
    return range(0, count, max(1, -(-count // max(1, groups))))


@dataclass(frozen=True)
class TwoLevelShuffle:
    """The map side and the reduce side of one shuffle, for any engine."""

    partitioner: Partitioner
    serializer: ShuffleSerializer = field(default_factory=ShuffleSerializer)
    wanted: Sequence[int] | None = None  # ascending; the partitions to reduce, if not all
    # A field, so that the workers use the value that the driver had when it made the shuffle.
    max_groups: int = field(default_factory=lambda: MAX_GROUPS)

    @property
    def groups(self) -> range:
        """The first partition of each group."""
        return group_starts(self.partitioner.count, self.max_groups)

    @property
    def wanted_groups(self) -> Sequence[int]:
        """The numbers of the groups that have a wanted partition."""
        if self.wanted is None or len(self.wanted) == self.partitioner.count:
            return range(len(self.groups))
        return sorted({partition // self.groups.step for partition in self.wanted})

    def task_groups(self, tasks: Sequence[int]) -> range:
        """The numbers of the groups that some map tasks run in."""
        return range(len(group_starts(len(tasks), self.max_groups)))

    def pack(self, entries: Iterable[Entries]) -> Batches:
        """The shuffle rows for the engine, each for a group of partitions."""
        wanted = self.wanted_groups
        for rows in self.serializer.serialize(self.partitioner.select(self.groups), entries):
            if len(wanted) < len(self.groups):
                kept = np.flatnonzero(np.isin(arrays.to_numpy(rows.column(0)), wanted))
                rows = rows.take(arrays.to_arrow(kept))
            yield rows

    def pack_tasks(
        self, work: Callable[[int], Iterable[Entries]], tasks: Sequence[int], group: int
    ) -> Batches:
        """A map task of the engine: the shuffle rows of one group of the tasks."""
        starts = group_starts(len(tasks), self.max_groups)
        members = tasks[starts[group] : starts[group] + starts.step]
        return self.pack(chain.from_iterable(map(work, members)))

    def split(
        self, group: int, payloads: Iterable[Words], folder: str | None = None
    ) -> Iterator[tuple[int, Iterable[Entries]]]:
        """Each wanted partition of a group, with its entries. `folder` is for temporary files."""
        entries = self.serializer.deserialize(payloads)
        first = self.groups[group]
        members = range(first, min(first + self.groups.step, self.partitioner.count))
        if len(members) == 1:
            yield first, entries
            return
        wanted = members if self.wanted is None else self.wanted
        with Spill(len(members), folder) as spill:
            spill.write(self.serializer.serialize(self.partitioner.select(members), entries))
            for partition in wanted[bisect_left(wanted, first) : bisect_left(wanted, members.stop)]:
                yield partition, self.serializer.deserialize(spill.read(partition - first))

    def collect(self, partition: int, entries: Iterable[Entries]) -> ShufflePartition:
        """A partition's entries, sorted into lists."""
        ids = self.partitioner.ids(partition)
        id_space = self.partitioner.id_space
        return collect(entries, ids, id_space, self.serializer.schemas)
