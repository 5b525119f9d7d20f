"""Rows that need a shuffle, made one range at a time in the caller's own thread."""

from collections.abc import Iterator

import pyarrow as pa

from kron_spark.arrow.schemas import vertex_table
from kron_spark.jobs.adjacency import shuffled_rows
from kron_spark.jobs.edges import map_side
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle


def connected_vertices(partitioning: Partitioning) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices that have an edge."""
    sampler, table = partitioning.sampler, vertex_table(partitioning.sampler.spec)
    shuffle, (tasks, entries_of) = TwoLevelShuffle(partitioning.ranges), map_side(partitioning)
    with Spill(len(shuffle.groups)) as spill:
        for group in shuffle.task_groups(tasks):
            spill.write(shuffle.pack_tasks(entries_of, tasks, group), group)
        for group in shuffle.wanted_groups:
            for partition in shuffle.split(group, spill.read(group)):
                yield from shuffled_rows(sampler, partitioning.ranges, table, *partition)
