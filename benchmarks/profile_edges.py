"""Where the time per draw goes, and which kernels have vector instructions. Prints Markdown."""

import cProfile
import os
import pstats
import re
import tempfile
from collections import Counter

with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder  # Cached code cannot be inspected.

    from kron_spark import GraphSpec
    from kron_spark.arrow import checksums
    from kron_spark.arrow.schemas import edge_table
    from kron_spark.core import scrambling, sorting
    from kron_spark.core.models import base_sampler
    from kron_spark.core.sampling import duplicates, walks
    from kron_spark.jobs.edges import edge_partition
    from kron_spark.storage import parquet
    from kron_spark.storage.location import Location

    def write(spec, partitions):
        for index in partitions:
            batches = edge_partition(base_sampler(spec), index, 8)
            for _ in parquet.writing(
                Location.parse(f"{folder}/{index}"), edge_table(spec), batches
            ):
                pass

    write(GraphSpec(scale=16, scramble=True), [0])
    with cProfile.Profile() as profile:
        write(GraphSpec(scale=24), [1, 6])

draws, stats = 2**26, pstats.Stats(profile)
kernels = [
    walks.walk,
    sorting._sort,
    duplicates.filter_keys,
    checksums._sum_of_rows,
    scrambling._scramble,
]
own = Counter()
for (_, _, name), times in stats.stats.items():
    own[re.sub("_[0-9a-f]{8}$", "", name)] += times[2]
print("| step | ns per draw | packed vector instructions |\n| --- | ---: | ---: |")
print(f"| PyArrow's writer | {1e9 * own['write_table'] / draws:.1f} | |")
for kernel in kernels:
    code = "".join(kernel.inspect_asm().values())
    vector = len(re.findall(r"^\s*vp(?:mul|add|xor|or|srl|and)\w*\s.*[yz]mm", code, re.M))
    print(f"| `{kernel.__name__}` | {1e9 * own[kernel.__name__] / draws:.1f} | {vector} |")
print(f"| all | {1e9 * stats.total_tt / draws:.1f} | |")
