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
from kron_spark.arrow.schemas import edge_schema
from kron_spark.jobs.edges import edge_share
from kron_spark.jobs.partitioning import Layout
from kron_spark.jobs.samplers import outline_of
from kron_spark.storage import parquet
from kron_spark.storage.location import Location
from kron_spark.theory.sizes import readable

SHARES = 8
SHARE_DRAWS = 2**22

spec = GraphSpec(scale=int(sys.argv[1]))
sampler, count = outline_of(spec), spec.draws // SHARE_DRAWS
with tempfile.TemporaryDirectory() as folder:

    def write(index):
        file = Location.parse(f"{folder}/{index}")
        for _ in parquet.writing(file, edge_schema(spec), [], edge_share(sampler, index, count)):
            pass
        return parquet.record_of(file)

    write(1), sampler.typical(1)  # loads the kernels
    started, records, times = time.perf_counter(), [], []
    for index in range(0, count, count // SHARES):
        records.append(write(index))
        times.append(time.perf_counter() - started - sum(times))

blocks_peak, started = peak_bytes(getrusage(RUSAGE_SELF)), time.perf_counter()
ranges = Layout(sampler, in_neighbors=True).ranges
planning, driver_peak = time.perf_counter() - started, peak_bytes(getrusage(RUSAGE_SELF))
whole, drawn = plan(spec), SHARES * SHARE_DRAWS
shuffled = 2 * whole.edges * (8 if ranges.neighbor_bits else 16)
notes = [
    f"{1e9 * sum(times) / drawn:.0f} ns per draw, {1e9 * times[0] / SHARE_DRAWS:.0f} at the hub",
    f"the driver plans {ranges.count:,} ranges in {planning:.2f} s and {readable(driver_peak)}",
    f"projected: {sum(times) / drawn * spec.draws / 3600:,.3f} core-hours",
    f"{readable(whole.table_bytes['edges'])} of edges",
    f"{readable(whole.bytes)} in all",
    f"{readable(shuffled)} in an exchange",
]
size = sum(record.bytes for record in records)
result = {"edges": drawn, "bytes": size, "timed_seconds": sum(times), "note": "; ".join(notes)}
print(json.dumps(result | {"peak_bytes": blocks_peak}))
