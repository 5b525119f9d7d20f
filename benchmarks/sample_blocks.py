"""Writes evenly spaced shares of a graph of any scale, the heaviest row's among them.

From their time and from the plan, it projects what the whole graph would take.
"""

import json
import sys
import tempfile
import time
from resource import RUSAGE_SELF, getrusage

from measure import peak_bytes

from kron_spark import GraphSpec, plan
from kron_spark.arrow.schemas import edge_table
from kron_spark.core.models import base_sampler
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.storage import parquet
from kron_spark.storage.location import Location
from kron_spark.theory.sizes import format_bytes

SHARES = 8
SHARE_DRAWS = 2**22

spec = GraphSpec(scale=int(sys.argv[1]))
sampler, count = base_sampler(spec), spec.draws // SHARE_DRAWS
with tempfile.TemporaryDirectory() as folder:

    def write(index):
        file = Location.parse(f"{folder}/{index}")
        for _ in parquet.writing(file, edge_table(spec), edge_partition(sampler, index, count)):
            pass
        return parquet.read_data_file(file)

    write(1), sampler.sample(1)  # loads the kernels
    started, records, times = time.perf_counter(), [], []
    for index in range(0, count, count // SHARES):
        records.append(write(index))
        times.append(time.perf_counter() - started - sum(times))

blocks_peak, started = peak_bytes(getrusage(RUSAGE_SELF)), time.perf_counter()
ranges = Partitioning(sampler, in_neighbors=True).ranges
planning, driver_peak = time.perf_counter() - started, peak_bytes(getrusage(RUSAGE_SELF))
whole, drawn = plan(spec), SHARES * SHARE_DRAWS
shuffled = 2 * whole.edges * (8 if ranges.neighbor_bits else 16)
notes = [
    f"{1e9 * sum(times) / drawn:.0f} ns per draw, {1e9 * times[0] / SHARE_DRAWS:.0f} at the hub",
    f"the driver plans {ranges.count:,} ranges in {planning:.2f} s and {format_bytes(driver_peak)}",
    f"projected: {sum(times) / drawn * spec.draws / 3600:,.3f} core-hours",
    f"{format_bytes(whole.table_bytes['edges'])} of edges",
    f"{format_bytes(whole.bytes)} in all",
    f"{format_bytes(shuffled)} in a shuffle",
]
size = sum(record.bytes for record in records)
result = {"edges": drawn, "bytes": size, "timed_seconds": sum(times), "note": "; ".join(notes)}
print(json.dumps(result | {"peak_bytes": blocks_peak}))
