"""The vertices that have an edge, listed one range at a time in the caller's own thread."""

from collections.abc import Iterator

import pyarrow as pa

from kron_spark.arrow.schemas import vertex_table
from kron_spark.jobs.adjacency import shuffled_rows
from kron_spark.jobs.edge_shuffle import map_side
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle


def connected_vertices(partitioning: Partitioning) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices that have an edge. The edges go through temporary files."""
    vertex_type, ranges = partitioning.vertex_type, partitioning.ranges
    table = vertex_table(vertex_type)
    shuffle = TwoLevelShuffle(ranges)
    tasks = map_side(partitioning)
    with Spill(len(shuffle.groups)) as spill:
        for group in shuffle.task_groups(tasks.numbers):
            spill.write(shuffle.pack_tasks(tasks.work, tasks.numbers, group), group)
        for group in shuffle.wanted_groups:
            for task, arrived in shuffle.split(group, spill.read(group)):
                yield from shuffled_rows(
                    vertex_type, partitioning.sampler, ranges, table, task, arrived
                )
