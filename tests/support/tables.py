"""Reading datasets back with other tools."""

import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

import kron_spark as ks

ROOT = Path(__file__).resolve().parents[2]
EVERY_KIND = [
    "d:double:-1,1",
    "n:long:40,80",
    "s:string:0,30",
    "u:uuid",
    'c:choice:red,grün,"blue"',
    "t:timestamp:2020-01-01,2021-01-01",
]


def rows(dataset, table):
    """A table's rows as sorted tuples."""
    return tuples(pq.read_table(Path(dataset) / table))


def tuples(table):
    return sorted(zip(*(column.to_pylist() for column in table.columns), strict=True))


def edge_table(spec):
    return pa.Table.from_batches(ks.edge_batches(spec))


def checksums(dataset):
    tables = json.loads((Path(dataset) / "manifest.json").read_text())["tables"]
    return {name: (table["rows"], table["checksum"]) for name, table in tables.items()}


def sql(query):
    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config=config) as connection:
        return connection.sql(query).fetchall()


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def environment(**more):
    """For a child process: this Python's commands come first, and no Spark session leaks in."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYSPARK_", "PYTHONPATH"))}
    return kept | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{kept['PATH']}"} | more


def process(*words, cwd=ROOT, check=True, **variables):
    words = list(map(str, words))
    done = subprocess.run(
        words, cwd=cwd, env=environment(**variables), capture_output=True, text=True
    )
    assert done.returncode == 0 or not check, done.stdout[-2000:] + done.stderr[-4000:]
    return done
