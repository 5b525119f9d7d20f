"""Writes evenly spaced partitions of the edges at any scale, the heaviest row's among them.

sample_blocks.py SCALE [--FLAG VALUE ...]
"""

import json
import sys
import tempfile
import time

from kron_spark import GraphSpec
from kron_spark.arrow.schemas import edge_table
from kron_spark.core.models.samplers import base_sampler
from kron_spark.jobs.edges import write_edges
from kron_spark.storage.location import Location
from kron_spark.storage.table_writer import TableWriter

PARTITIONS = 8
PARTITION_DRAWS = 2**22

scale, *words = sys.argv[1:]
flags = {
    flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)
}
edge_type = GraphSpec(scale=scale, **flags).graph.edge_type(None)
sampler = base_sampler(edge_type)
count = edge_type.draws // PARTITION_DRAWS
chosen = range(0, count, count // PARTITIONS)
with tempfile.TemporaryDirectory() as folder:
    writer = TableWriter(Location.parse(folder), edge_table(edge_type), count, "0" * 8, chosen)
    write_edges(sampler, writer, 1)  # loads the kernels
    times = []
    for index in chosen:
        started = time.perf_counter()
        write_edges(sampler, writer, index)
        times.append(time.perf_counter() - started)
    size = writer.finished().bytes

drawn = PARTITIONS * PARTITION_DRAWS
mean_nanoseconds = 1e9 * sum(times) / drawn
hub_nanoseconds = 1e9 * times[0] / PARTITION_DRAWS
note = f"{mean_nanoseconds:.0f} ns per draw, {hub_nanoseconds:.0f} at the hub"
print(json.dumps({"edges": drawn, "bytes": size, "timed_seconds": sum(times), "note": note}))
