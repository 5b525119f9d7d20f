"""Writes evenly spaced partitions of the edges at any scale, the heaviest row's among them."""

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

spec = GraphSpec(
    scale=sys.argv[1],
    **{flag[2:]: value for flag, value in zip(sys.argv[2::2], sys.argv[3::2], strict=True)},
)
sampler, count = base_sampler(spec), spec.draws // PARTITION_DRAWS
chosen = range(0, count, count // PARTITIONS)
with tempfile.TemporaryDirectory() as folder:
    writer = TableWriter(Location.parse(folder), edge_table(spec), count, "0" * 8, chosen)
    write_edges(sampler, writer, 1)  # loads the kernels
    started, times = time.perf_counter(), []
    for index in chosen:
        write_edges(sampler, writer, index)
        times.append(time.perf_counter() - started - sum(times))
    size = writer.finished().bytes

drawn = PARTITIONS * PARTITION_DRAWS
note = (
    f"{1e9 * sum(times) / drawn:.0f} ns per draw, {1e9 * times[0] / PARTITION_DRAWS:.0f} at the hub"
)
print(json.dumps({"edges": drawn, "bytes": size, "timed_seconds": sum(times), "note": note}))
