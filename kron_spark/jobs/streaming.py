"""Rows that need a shuffle, made one range at a time in the caller's own thread."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.schemas import vertex_table
from kron_spark.core.models.sampler import Sampler
from kron_spark.jobs.adjacency import shuffled_rows
from kron_spark.jobs.edges import shuffle_edges
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle


def connected_vertices(sampler: Sampler) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices that have an edge."""
    partitioning, table = Partitioning(sampler), vertex_table(sampler.spec)
    shuffle, tasks = TwoLevelShuffle(partitioning.ranges), range(partitioning.edge_tasks)
    map_side = partial(shuffle_edges, sampler, len(tasks), None)
    with Spill(len(shuffle.groups)) as spill:
        for group in shuffle.task_groups(tasks):
            spill.write(shuffle.pack_tasks(map_side, tasks, group), group)
        for group in shuffle.wanted_groups:
            for partition in shuffle.split(group, spill.read(group)):
                yield from shuffled_rows(sampler, partitioning.ranges, table, *partition)
