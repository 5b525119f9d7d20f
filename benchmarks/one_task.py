"""Runs one map task or one reduce task of a preset's shuffle, at any scale. Linux only.

    one_task.py PRESET SCALE map|reduce|hub FOLDER

`map` and `reduce` are the middle ones, and `hub` is the reduce task with the largest record. A
reduce task's input is made up: as many entries as the model sends there, drawn from the model.
"""

import json
import math
import re
import statistics
import sys
import time
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import kron_spark as ks
from kron_spark.arrow.schemas import tables_of
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import draw
from kron_spark.jobs import adjacency, edges
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle import serializer
from kron_spark.shuffle.entries import Entries, Side, reverse_entries
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.location import Location
from kron_spark.storage.table_writer import TableWriter

DRAWS_AT_ONCE = 2**20
SHORT_TASK_SECONDS = 3  # A shorter task runs three times.


class Run:
    def __init__(self, spec, folder):
        self.spec, self.sampler, self.folder = spec, base_sampler(spec), Path(folder)
        self.partitioning = Partitioning(self.sampler)
        self.shuffle = TwoLevelShuffle(self.partitioning.ranges)

    def writer(self, name):
        table = tables_of(self.spec)[name]
        count = self.partitioning.tasks(table)
        return TableWriter(Location.parse(self.folder / name), table, count, "0" * 8, range(count))

    def map_task(self, spill):
        tasks = range(self.partitioning.edge_tasks)
        work = partial(edges.shuffle_edges, self.sampler, len(tasks), self.writer("edges"))
        spill.write(self.shuffle.pack_tasks(work, tasks, len(self.shuffle.task_groups(tasks)) // 2))
        return sum(file.rows for file in self.writer("edges").records().values())

    def made_up(self, group):
        columns = self.shuffle.partitioner.select(self.shuffle.groups).ids(group)
        tree, block = self.sampler.tree, Block(range(self.spec.src_count), columns, DRAWS_AT_ONCE)
        count = round(self.spec.draws * tree.mass(block) / tree.mass(tree.root))
        for done in range(0, count, DRAWS_AT_ONCE):
            some = min(DRAWS_AT_ONCE, count - done)
            cells = draw(self.sampler.automaton_in(block), block, key_for(0), some, done)
            yield reverse_entries(Entries(Side.OUT, *cells), undirected=True)

    def reduce_task(self, group, spill):
        writers = list(map(self.writer, self.partitioning.shuffled(tables_of(self.spec).values())))
        entries, rows = [], adjacency._rows

        def counted(spec, table, ids, lists):
            entries.append(len(lists.outgoing.ids) * (table.name == "adjacency"))
            return rows(spec, table, ids, lists)

        with mock.patch.object(adjacency, "_rows", counted):
            for task, arrived in self.shuffle.split(group, spill.read(group)):
                adjacency.write_partition(
                    self.sampler, self.shuffle.partitioner, writers, task, arrived
                )
        return sum(entries)

    def measure(self, kind):
        """The task's entries, seconds and peak memory."""
        group, plan = len(self.shuffle.groups) // 2 * (kind != "hub"), ks.plan(self.spec)
        with Spill(len(self.shuffle.groups)) as spill:
            if kind != "map":  # Its rows are as short as the plan says that real ones are.
                row_bytes = 8 * math.ceil(plan.edges / plan.shuffle_records)
                with mock.patch.object(serializer, "MAX_ROW_BYTES", row_bytes):
                    spill.write(self.shuffle.pack(self.made_up(group)))
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
            started = time.perf_counter()
            entries = self.map_task(spill) if kind == "map" else self.reduce_task(group, spill)
            seconds = time.perf_counter() - started
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return entries, seconds, 1024 * int(peak[1])


preset, scale, kind, folder = sys.argv[1:]
Run(ks.GraphSpec(preset=preset, scale=12), f"{folder}/warm").measure(kind)
run = Run(ks.GraphSpec(preset=preset, scale=int(scale)), folder)
runs = [run.measure(kind)]
runs += [run.measure(kind) for _ in range(2 * (runs[0][1] < SHORT_TASK_SECONDS))]
entries, seconds, peak = map(statistics.median, np.transpose(runs).tolist())
plan = ks.plan(run.spec)
more = {"record_bytes": plan.largest_record_bytes, "planned_peak": plan.worker_memory_bytes}
result = {"edges": entries, "timed_seconds": seconds, "peak_bytes": peak, "more": more}
print(json.dumps(result | {"note": f"{1e9 * seconds / entries:.0f} ns per entry"}))
