"""Runs one map task or one reduce task of a preset's shuffle, at any scale. Linux only.

    one_task.py PRESET SCALE map|reduce|hub FOLDER

`map` and `reduce` are the middle tasks, and `hub` is the reduce task with the largest record. A
reduce task's input is made up: as many entries as the model sends there, drawn from the model.
"""

import json
import math
import re
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import kron_spark as ks
from kron_spark.arrow.schemas import table_spec
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import draw
from kron_spark.jobs import adjacency
from kron_spark.jobs.edge_shuffle import map_side
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle import serializer
from kron_spark.shuffle.entries import Entries, Side, reverse_entries
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.location import Location
from kron_spark.storage.table_writer import TableWriter

DRAWS_AT_ONCE = 2**20
SHORT_TASK_SECONDS = 3  # A shorter task runs three times.


class Cost(NamedTuple):
    """What one task handled and took."""

    entries: int
    seconds: float
    peak_bytes: int


class Job:
    """The shuffle of a plain graph's three tables, of which single tasks can be run."""

    def __init__(self, spec, folder):
        self.plan = ks.plan(spec)
        self.folder = Path(folder)
        self.tables = {name: table_spec(spec.graph, name) for name in spec.graph.tables}
        self.edge_type = spec.graph.edge_type(None)
        self.sampler = base_sampler(self.edge_type)
        self.partitioning = Partitioning(self.edge_type.source, self.sampler)
        self.shuffle = TwoLevelShuffle(self.partitioning.ranges)

    def writer(self, name):
        table = self.tables[name]
        count = self.partitioning.tasks(table)
        return TableWriter(Location.parse(self.folder / name), table, count, "0" * 8, range(count))

    def map_task(self, spill):
        """Runs the middle map task, and returns the number of edges that it wrote."""
        writer = self.writer("edges")
        tasks = map_side(self.partitioning, writer)
        middle = len(self.shuffle.task_groups(tasks.numbers)) // 2
        spill.write(self.shuffle.pack_tasks(tasks.work, tasks.numbers, middle))
        return sum(file.rows for file in writer.records().values())

    def made_up_entries(self, group):
        """As many entries as the model sends to a reduce task, drawn from the model."""
        columns = self.shuffle.partitioner.select(self.shuffle.groups).ids(group)
        block = Block(range(self.edge_type.source.count), columns, DRAWS_AT_ONCE)
        tree = self.sampler.tree
        count = round(self.edge_type.draws * tree.mass(block) / tree.mass(tree.root))
        for done in range(0, count, DRAWS_AT_ONCE):
            draws = min(DRAWS_AT_ONCE, count - done)
            cells = draw(self.sampler.automaton_in(block), block, key_for(0), draws, done)
            yield reverse_entries(Entries(Side.OUT, *cells), undirected=True)

    def reduce_task(self, group, spill):
        """Runs a reduce task, and returns the number of entries in its neighbour lists."""
        writers = [self.writer(name) for name in self.partitioning.shuffled(self.tables.values())]
        entry_counts = []
        rows = adjacency._rows

        def counted_rows(vertex_type, sampler, table, ids, lists):
            if table.name == "adjacency":
                entry_counts.append(len(lists.outgoing.ids))
            return rows(vertex_type, sampler, table, ids, lists)

        ranges = self.shuffle.partitioner
        with mock.patch.object(adjacency, "_rows", counted_rows):
            for task, arrived in self.shuffle.split(group, spill.read(group)):
                adjacency.write_partition(
                    self.edge_type.source, self.sampler, ranges, writers, task, arrived
                )
        return sum(entry_counts)

    def measure(self, kind):
        """The cost of the task of one kind: map, reduce or hub."""
        group = 0 if kind == "hub" else len(self.shuffle.groups) // 2
        with Spill(len(self.shuffle.groups)) as spill:
            if kind != "map":  # The made-up rows are as short as the plan says that real rows are.
                row_bytes = 8 * math.ceil(self.plan.edges / self.plan.shuffle_records)
                with mock.patch.object(serializer, "MAX_ROW_BYTES", row_bytes):
                    spill.write(self.shuffle.pack(self.made_up_entries(group)))
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
            started = time.perf_counter()
            entries = self.map_task(spill) if kind == "map" else self.reduce_task(group, spill)
            seconds = time.perf_counter() - started
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return Cost(entries, seconds, 1024 * int(peak[1]))


preset, scale, kind, folder = sys.argv[1:]
Job(ks.GraphSpec(preset=preset, scale=12), f"{folder}/warm").measure(kind)  # loads the kernels
job = Job(ks.GraphSpec(preset=preset, scale=int(scale)), folder)
costs = [job.measure(kind)]
if costs[0].seconds < SHORT_TASK_SECONDS:
    costs += [job.measure(kind), job.measure(kind)]
median = Cost(*map(statistics.median, zip(*costs, strict=True)))
result = {
    "edges": median.entries,
    "timed_seconds": median.seconds,
    "peak_bytes": median.peak_bytes,
    "more": {
        "record_bytes": job.plan.largest_record_bytes,
        "planned_peak": job.plan.worker_memory_bytes,
    },
    "note": f"{1e9 * median.seconds / median.entries:.0f} ns per entry",
}
print(json.dumps(result))
