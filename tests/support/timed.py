"""Graphs with time, and applying their changes with DuckDB."""

from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

YEAR = "2024-01-01,2025-01-01"
EVERYTHING = {
    "scale": 7,
    "time": YEAR,
    "as_of": "2024-09-01",
    "duplicates": "keep",
    "scramble": True,
    "edge_deletes": 0.2,
    "vertex_deletes": 0.1,
    "updates": 1.5,
    "vertex_property": ["u:uuid", "age:long:1,99"],
    "edge_property": ["w:double"],
}
TYPES = {
    "vertex": {
        "A": {"count": 90, "first_id": 1000, "properties": ["n:long:0,999999"]},
        "B": {"count": 21},
        "Alone": {"count": 5},
    },
    "edge": {
        "AB": {"from": "A", "to": "B", "edges": 300, "properties": ["w:double"]},
        "AA": {"from": "A", "to": "A", "edges": 200, "undirected": True},
        "BA": {"from": "B", "to": "A", "out_degree": 2},
    },
}


def applied(snapshot, changes, table):
    """A snapshot's table after each row's last change."""
    before = pq.read_table(Path(snapshot) / table)
    key = "id" if table.startswith("vertices") else "src, dst, created"
    with duckdb.connect(config={"autoload_known_extensions": False}) as connection:
        connection.register("before", before)
        query = f"""
            SELECT * EXCLUDE (op, time) FROM (
                SELECT 'insert' AS op, '-infinity'::TIMESTAMPTZ AS time, * FROM before
                UNION ALL SELECT * EXCLUDE batch FROM '{changes}/{table}/*/*.parquet'
            )
            QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY time DESC) = 1 AND op <> 'delete'
        """
        return pa.table(connection.sql(query).arrow()).cast(before.schema)
