"""Lake tables as other libraries read them, and graphs to write as one table's versions."""

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder
from pyiceberg.table import StaticTable

import kron_spark as ks

SPECS = [
    ks.GraphSpec(scale=7, edge_property="w:double"),
    ks.GraphSpec(scale=8, seed=1, edge_property="n:long:1,9"),
    ks.GraphSpec(scale=6, seed=2, edge_property="w:double"),
]


def read_delta(folder):
    table = DeltaTable(folder)
    rows_of = QueryBuilder().register("t", table).execute("select * from t")
    return pa.table(rows_of.read_all()), table.version() + 1, table.file_uris()


def read_iceberg(folder):
    table = StaticTable.from_metadata(str(folder))
    files = [task.file.file_path for task in table.scan().plan_files()]
    return table.scan().to_arrow(), len(table.snapshots()), files


READERS = {"delta": read_delta, "iceberg": read_iceberg}
