"""PyArrow writing the same rows from memory, with the same settings, on two threads."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import kron_spark as ks
from kron_spark.storage.parquet import ROW_GROUP_ROWS

writer_options = None

FILES = 8

table = pa.Table.from_batches(ks.edge_batches(ks.GraphSpec(scale=int(sys.argv[1]))))
output, rows = Path(sys.argv[2]), -(-len(table) // FILES)
output.mkdir()


def write(index):
    part, options = table.slice(index * rows, rows), writer_options(table.schema)
    pq.write_table(part, output / f"{index}.parquet", ROW_GROUP_ROWS, **options)


started = time.perf_counter()
with ThreadPoolExecutor(2) as pool:
    list(pool.map(write, range(FILES)))
seconds = time.perf_counter() - started
size = sum(file.stat().st_size for file in output.iterdir())
print(json.dumps({"edges": len(table), "bytes": size, "timed_seconds": seconds}))
