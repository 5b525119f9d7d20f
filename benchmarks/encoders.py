"""Writes the same sorted edges from memory to one Parquet file, on one thread, with one writer."""

import json
import sys
import time
from itertools import islice
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

import kron_spark as ks
from kron_spark.arrow.schemas import edge_table
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import parquet_files

BLOCKS = 200
SPEC = ks.GraphSpec(scale=24)
EDGE_TYPE = SPEC.graph.edge_type(None)


def ours(batches, file):
    with parquet_files.creating(Location.parse(file), edge_table(EDGE_TYPE)) as write:
        for batch in batches:
            write(batch)


def pyarrow(batches, file):
    options = {"compression": "none", "use_dictionary": False, "write_statistics": ["src"]}
    sizes = {"write_batch_size": 2**16, "max_rows_per_page": 2**20}
    table = pa.Table.from_batches(batches)
    pq.write_table(table, file, column_encoding="DELTA_BINARY_PACKED", **options, **sizes)


def duck(batches, file):
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SET enable_progress_bar = false")
    connection.register("edges", pa.Table.from_batches(batches))
    options = "PARQUET_VERSION v2, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0"
    connection.execute(f"COPY edges TO '{file}' ({options})")


def arrow_rs(batches, file):
    from arro3.io import write_parquet

    options = {"dictionary_enabled": False, "write_batch_size": 2**16}
    write_parquet(pa.Table.from_batches(batches), file, encoding="delta_binary_packed", **options)


write = {"ours": ours, "PyArrow": pyarrow, "DuckDB": duck, "arrow-rs": arrow_rs}[sys.argv[1]]
folder = Path(sys.argv[2])
batches = list(islice(ks.edge_batches(SPEC), BLOCKS))
folder.mkdir()
write(batches[:1], str(folder / "warm.parquet"))
started = time.perf_counter()
write(batches, str(folder / "edges.parquet"))
seconds = time.perf_counter() - started
size = (folder / "edges.parquet").stat().st_size
print(json.dumps({"edges": sum(map(len, batches)), "bytes": size, "timed_seconds": seconds}))
