"""What a run on Spark will shuffle and hold in memory, and the Spark settings that follow."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from kron_spark.arrow.schemas import table_spec
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.sizes import initiator_sum
from kron_spark.core.memory import address_space_cap, check_address_space
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.core.sorting import MAX_SPARE
from kron_spark.core.spec.flags import GRAPH500
from kron_spark.core.tables import Role
from kron_spark.core.time.schedule import Schedule
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.preflight import check_graph
from kron_spark.jobs.table_groups import TableGroup, table_groups
from kron_spark.shuffle.csr import KEY_BITS
from kron_spark.shuffle.payloads import HEADER_WORDS, WORD_BYTES
from kron_spark.shuffle.serializer import gathered_entries
from kron_spark.shuffle.two_level import group_starts
from kron_spark.storage.options import WriteOptions
from kron_spark.theory.plan import Plan, summed_plan
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.type_plans import TypePlans, plan_types

GIB = 2**30
SPARK_ROW_BYTES = 28  # Spark's own, around each payload
BASE_MEMORY_BYTES = 3 * 10**8  # Python, the libraries and a task's batches
THREAD_BYTES = 8 * 10**7  # of address space, for a stack and a heap
GATHERED_ENTRY_BYTES = 36  # two ids, a partition, a number and a payload's share
TWO_WORD_ENTRY_BYTES = 48  # while ids that do not fit one word are sorted
RANGE_SPREAD = 1.5  # Ranges are balanced by a sample, so the largest is above the mean.
TEXT_LIST_COPIES = 4  # PyArrow takes several times the size of a list of texts to write it.
# An undirected edge goes to its larger end. On average a third of the ranges lie below the source.
UNDIRECTED_RANGES_REACHED = 2 / 3
MIN_ENTROPY = 1e-9  # stands in for 0, which cannot be divided by
EXECUTOR_CORES = 4


class ShuffleSize(NamedTuple):
    """The bytes and records written to Spark's shuffle, and its map tasks times its partitions."""

    bytes: int = 0
    records: int = 0
    blocks: int = 0


class Resources(NamedTuple):
    """What Spark needs to write one group of tables."""

    worker_memory: int
    shuffle: ShuffleSize | None  # None if the tables need no shuffle

    @property
    def shuffle_bytes(self) -> int:
        return self.shuffle.bytes if self.shuffle else 0


def plan_run(
    options: WriteOptions, workers: int | None = None, schedule: Schedule | None = None
) -> Plan:
    """The plan of a graph, with the figures of writing some of its tables on Spark."""
    graph = options.spec.graph
    check_graph(graph)
    written = set(options.tables)
    plans = plan_types(graph, written, options.in_neighbors)
    every_table = [table_spec(graph, name) for name in graph.tables]
    needs = []
    for partitioning, tables in table_groups(graph, every_table, in_neighbors=options.in_neighbors):
        group = TableGroup(partitioning, [table for table in tables if table.name in written])
        needs.append(_resources(group, plans, workers))
    shuffles = [each.shuffle for each in needs if each.shuffle]
    largest = max(needs, key=lambda each: (each.worker_memory, each.shuffle_bytes))
    return replace(
        summed_plan(graph, plans, schedule),
        shuffle_bytes=sum(shuffle.bytes for shuffle in shuffles),
        shuffle_records=sum(shuffle.records for shuffle in shuffles),
        shuffle_blocks=sum(shuffle.blocks for shuffle in shuffles),
        worker_memory_bytes=largest.worker_memory,
        spark_settings=_spark_settings(largest),
    )


def check_memory(options: WriteOptions, threads: int) -> None:
    """Raises `RunFailed` if the local engine's threads would pass a cap on address space."""
    if address_space_cap() == math.inf:
        return
    graph = options.spec.graph
    groups = table_groups(graph, options.table_specs, in_neighbors=options.in_neighbors)
    most_tasks = max(max(each.edge_tasks, each.join_tasks) for each, _ in groups)
    threads = min(threads, most_tasks)
    task_bytes = plan_run(options).worker_memory_bytes - BASE_MEMORY_BYTES
    advice = ", or give fewer --workers" if threads > 1 else ""
    check_address_space(threads * task_bytes + (threads - 1) * THREAD_BYTES, advice)


def _resources(group: TableGroup, plans: TypePlans, workers: int | None) -> Resources:
    partitioning = group.partitioning
    shuffles = bool(partitioning.shuffled(group.tables))
    vertex_count = partitioning.vertex_type.count
    entries = sum(min(end.sampler.draws, vertex_count) for end in partitioning.other_ends)
    memory = BASE_MEMORY_BYTES
    if partitioning.sampler is not None:
        prediction = plans.edge_types[partitioning.sampler.edge_type.name].prediction
        entries += _own_shuffled_entries(partitioning, prediction)
        joins = any(table.role is Role.ADJACENCY for table in group.tables)
        memory += _task_memory(partitioning, prediction, joins, shuffles)
    return Resources(memory, _shuffle_size(partitioning, entries, workers) if shuffles else None)


def _own_shuffled_entries(partitioning: Partitioning, prediction: Prediction) -> int:
    """The entries that a shuffle carries for an edge type's own edges."""
    sampler = partitioning.own_sampler
    edges = round(prediction.edges)
    if sampler.edge_type.undirected:  # An undirected loop is listed only once.
        edges -= round(prediction.self_loops)
    entries = math.floor(edges * Fraction(sampler.share_born_away))
    if partitioning.needs_reverse_entries:
        entries += edges
    return entries


def _shuffle_size(partitioning: Partitioning, entries: int, workers: int | None) -> ShuffleSize:
    maps = len(group_starts(partitioning.edge_tasks))
    reduces = len(group_starts(partitioning.join_tasks))
    batches = maps * math.ceil(entries / maps / gathered_entries(reduces))
    ranges_reached: float = reduces
    if partitioning.sampler is not None and partitioning.sampler.edge_type.undirected:
        ranges_reached = max(1, reduces * UNDIRECTED_RANGES_REACHED)
    sentinels = reduces
    records = min(entries, round(batches * ranges_reached)) + sentinels

    bits = _span_bits(partitioning, reduces) + _span_bits(partitioning, max(1, batches))
    if bits <= KEY_BITS:  # Both ids are packed into whole bytes, half a byte too many on average.
        entry_bytes = max(1, bits / 8 + 0.5)
    else:
        entry_bytes = 2 * math.ceil(_span_bits(partitioning, 1) / 8)
    size = entries * entry_bytes + records * (HEADER_WORDS * WORD_BYTES + SPARK_ROW_BYTES)
    blocks = min(maps, workers or maps) * min(reduces, workers or reduces)
    return ShuffleSize(round(size), records, blocks)


def _span_bits(partitioning: Partitioning, pieces: int) -> float:
    """The bits of the span of ids in a typical one of some equally heavy pieces of the matrix.

    The more skewed the initiator, the narrower the pieces in which most edges lie. A vertex type
    has no initiator, so the default one stands in for those of the edges that reach it.
    """
    sampler = partitioning.sampler
    initiator = GRAPH500 if sampler is None else sampler.edge_type.initiator
    shares = [sum(row) / initiator_sum(initiator) for row in initiator]
    entropy = -sum(share * math.log(share, len(shares)) for share in shares if share)
    id_bits = math.log2(partitioning.vertex_type.count)
    return max(0, id_bits - math.log2(pieces) / max(entropy, MIN_ENTROPY))


def _task_memory(
    partitioning: Partitioning, prediction: Prediction, joins: bool, shuffles: bool
) -> int:
    """The peak of a map task or of the reduce task that has the largest hub, beyond the base."""
    if not (joins or shuffles):
        return 0
    edge_type = partitioning.own_sampler.edge_type
    edges = round(prediction.edges)
    largest_degree = round(prediction.largest_degree)
    ranges = partitioning.join_tasks

    entries: float = largest_degree  # of the reduce task
    if partitioning.sides == 2 and not edge_type.undirected:
        entries = prediction.largest_touching
    map_peak = 0
    if shuffles:
        entries += min(1, RANGE_SPREAD / ranges) * partitioning.sides * edges
        gathered = min(edges, gathered_entries(len(group_starts(ranges))))
        map_peak = gathered * GATHERED_ENTRY_BYTES

    key_bits = 2 * math.log2(edge_type.source.count) - math.log2(ranges)
    lists = entries * (WORD_BYTES if key_bits <= KEY_BITS else TWO_WORD_ENTRY_BYTES)
    sorting_spare = min(entries, MAX_SPARE) * WORD_BYTES
    hub_columns = largest_degree * _listed_bytes(edge_type) if joins else 0
    reduce_peak = lists + max(sorting_spare, hub_columns)
    return round(max(map_peak, reduce_peak))


def _listed_bytes(edge_type: EdgeType) -> float:
    """The memory that it takes to write one edge's columns in an adjacency record's lists."""
    return sum(
        column.memory_bytes * (TEXT_LIST_COPIES if column.type.id is TypeId.STRING else 1)
        for column in edge_type.value_columns
    )


def _spark_settings(needs: Resources) -> dict[str, str]:
    """The executors' settings for a run whose largest group of tables has these needs."""
    # The work is done in Python, outside the JVM's heap. The JVM itself needs a further 1 GiB.
    overhead = math.ceil(EXECUTOR_CORES * needs.worker_memory / GIB) + 1
    settings = {
        "spark.executor.cores": str(EXECUTOR_CORES),
        "spark.executor.memory": "4g" if needs.shuffle else "1g",
        "spark.executor.memoryOverhead": f"{overhead}g",
    }
    if needs.shuffle:
        settings["spark.shuffle.compress"] = "false"
    return settings
