"""What a run on Spark will shuffle and hold in memory, and the Spark settings that follow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from kron_spark.arrow.schemas import TableSpec, tables_of
from kron_spark.core.memory import address_space_cap, check_address_space
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.core.sorting import MAX_SPARE
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.schedule import Schedule
from kron_spark.jobs.edges import partitionings
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.csr import KEY_BITS
from kron_spark.shuffle.payloads import HEADER_WORDS, WORD_BYTES
from kron_spark.shuffle.serializer import gathered_entries
from kron_spark.shuffle.two_level import group_starts
from kron_spark.storage.options import WriteOptions
from kron_spark.theory.distinct_edges import check_model
from kron_spark.theory.plan import Plan, plan, predict
from kron_spark.theory.timed_plan import with_time
from kron_spark.theory.typed_plan import combined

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
EXECUTOR_CORES = 4


class ShuffleSize(NamedTuple):
    """The bytes and records written to Spark's shuffle, and its map tasks times its partitions."""

    bytes: int = 0
    records: int = 0
    blocks: int = 0


def plan_run(
    options: WriteOptions, workers: int | None = None, schedule: Schedule | None = None
) -> Plan:
    """The plan of a graph, with the figures of writing some of its tables on Spark."""
    spec = options.spec
    check_model(spec)
    every = partitionings(spec, tables_of(spec).values(), in_neighbors=options.in_neighbors)
    plans = {
        each.sampler.spec.type_name: _plan_type(
            each, [t for t in some if t.name in options.tables], workers
        )
        for each, some in every
    }
    whole = combined(spec, plans) if spec.is_typed else plans[""]
    return with_time(spec, whole, schedule) if spec.time else whole


def _plan_type(
    partitioning: Partitioning, tables: Sequence[TableSpec], workers: int | None
) -> Plan:
    spec = partitioning.sampler.spec
    alone = spec.changed(drop_isolated=False) if spec.type_name else spec
    graph = plan(alone, [table.role.value for table in tables], partitioning.in_neighbors)
    shuffles = bool(partitioning.shuffled(tables))
    entries = (graph.edges - graph.self_loops * spec.undirected) * (not spec.is_bipartite)
    if spec.reciprocity is not None:  # Half are born away from their sources.
        entries = entries // 2 + entries * (partitioning.in_neighbors or spec.drop_isolated)
    entries += sum(min(sampler.draws, spec.vertex_count) for sampler, _ in partitioning.others)
    shuffle = _shuffle_size(partitioning, entries, workers) if shuffles else ShuffleSize()
    memory = _worker_memory(partitioning, graph, shuffles)
    return replace(
        graph,
        shuffle_bytes=shuffle.bytes,
        shuffle_records=shuffle.records,
        shuffle_blocks=shuffle.blocks,
        worker_memory_bytes=memory,
        spark_settings=_spark_settings(memory, shuffles),
    )


def check_memory(options: WriteOptions, threads: int) -> None:
    """Raises `RunFailed` if the local engine's threads would pass a cap on address space."""
    if address_space_cap() < math.inf:
        every = partitionings(options.spec, options.table_specs, in_neighbors=options.in_neighbors)
        threads = min(threads, max(max(each.edge_tasks, each.join_tasks) for each, _ in every))
        task = (plan_run(options).worker_memory_bytes or 0) - BASE_MEMORY_BYTES
        advice = ", or give fewer --workers" * (threads > 1)
        check_address_space(threads * task + (threads - 1) * THREAD_BYTES, advice)


def _shuffle_size(partitioning: Partitioning, entries: int, workers: int | None) -> ShuffleSize:
    spec = partitioning.sampler.spec
    maps, reduces = (
        len(group_starts(n)) for n in (partitioning.edge_tasks, partitioning.join_tasks)
    )
    batches = maps * math.ceil(entries / maps / gathered_entries(reduces))
    reached = max(1, reduces * (UNDIRECTED_RANGES_REACHED if spec.undirected else 1))
    records = min(entries, round(batches * reached)) + reduces  # and the sentinels
    bits = _span_bits(spec, reduces) + _span_bits(spec, max(1, batches))
    width = max(1, bits / 8 + 0.5) if bits <= KEY_BITS else 2 * math.ceil(_span_bits(spec, 1) / 8)
    size = entries * width + records * (HEADER_WORDS * WORD_BYTES + SPARK_ROW_BYTES)
    blocks = min(maps, workers or maps) * min(reduces, workers or reduces)
    return ShuffleSize(round(size), records, blocks)


def _span_bits(spec: Spec, pieces: int) -> float:
    """The bits of the span of ids in a typical one of some equally heavy pieces of the matrix.

    The more skewed the initiator, the narrower the pieces in which most edges lie.
    """
    shares = [sum(row) / spec.initiator_sum for row in spec.initiator]
    entropy = -sum(share * math.log(share, len(shares)) for share in shares if share)
    return max(0, math.log2(spec.vertex_count) - math.log2(pieces) / max(entropy, 1e-9))


def _worker_memory(partitioning: Partitioning, graph: Plan, shuffles: bool) -> int:
    """The peak of a map task, or of the reduce task that has the largest hub."""
    spec, joins = partitioning.sampler.spec, "adjacency" in graph.table_bytes
    hub = (
        predict(spec).largest_touching
        if partitioning.sides == 2 and not spec.undirected
        else graph.largest_degree
    )
    entries, gathered = hub * (joins or shuffles), 0
    if shuffles:
        ranges = partitioning.join_tasks
        entries += min(1, RANGE_SPREAD / ranges) * partitioning.sides * graph.edges
        gathered = min(graph.edges, gathered_entries(len(group_starts(ranges))))
    one_word = 2 * math.log2(spec.vertex_count) - math.log2(partitioning.join_tasks) <= KEY_BITS
    lists = entries * (WORD_BYTES if one_word else TWO_WORD_ENTRY_BYTES)
    spare = min(entries, MAX_SPARE) * WORD_BYTES
    per_neighbor = sum(
        prop.memory_bytes * (TEXT_LIST_COPIES if prop.type.id is TypeId.STRING else 1)
        for prop in spec.edge_columns
    )
    reduce = lists + max(spare, joins * graph.largest_degree * per_neighbor)
    return BASE_MEMORY_BYTES + round(max(gathered * GATHERED_ENTRY_BYTES, reduce))


def _spark_settings(worker_memory: int, shuffles: bool) -> dict[str, str]:
    """The work is done in Python, outside the JVM's heap, which itself needs a further 1 GiB."""
    overhead = math.ceil(EXECUTOR_CORES * worker_memory / GIB) + 1
    settings = {
        "spark.executor.cores": str(EXECUTOR_CORES),
        "spark.executor.memory": "4g" if shuffles else "1g",
        "spark.executor.memoryOverhead": f"{overhead}g",
    }
    return settings | ({"spark.shuffle.compress": "false"} if shuffles else {})
