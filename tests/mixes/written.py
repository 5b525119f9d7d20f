"""A mix that has been written, with its tables in DuckDB."""

import duckdb
import pyarrow.parquet as pq
from deltalake import DeltaTable
from pyiceberg.table import StaticTable

import kron_spark as ks


def read_table(folder, format):
    """A table, by its format's own reader."""
    if format == "delta":
        return DeltaTable(folder).to_pyarrow_table()
    if format == "iceberg":
        return StaticTable.from_metadata(str(folder)).scan().to_arrow()
    return pq.read_table(folder)


class Written:
    """A mix's dataset. In SQL, the table `edges/E0` is `"edges/E0"`, and `edges` is `"edges/"`."""

    def __init__(self, mix, folder):
        self.mix, self.folder, self.dataset = mix, folder, folder / "dataset"
        self.tables = [f"vertices/{name}" for name in mix.vertex_types]
        for name in mix.edge_types:
            self.tables += [f"edges/{name}", f"adjacency/{name}"]
        no_downloads = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        self.database = duckdb.connect(config=no_downloads | {"threads": 1})
        self.write("dataset", mix.graph, mix.run, prefix="")

    def write(self, name, graph, run, prefix):
        """Generates a dataset, and loads each of its tables under a name with a prefix."""
        ks.generate(ks.GraphSpec(**graph), self.folder / name, **run)
        for table in self.tables:
            self.load(prefix + table, self.folder / name / table, run.get("format"))

    def load(self, name, folder, format):
        self.database.from_arrow(read_table(folder, format)).create(f'"{name}"')

    def query(self, sql):
        """A query's rows. They go through Arrow, since DuckDB's own times would need pytz."""
        return self.database.sql(sql).to_arrow_table().to_pylist()

    def count(self, table):
        return self.database.sql(f'SELECT count(*) FROM "{table}"').fetchall()[0][0]

    def columns(self, table):
        return self.database.sql(f'FROM "{table}"').columns

    def difference(self, one, other):
        """The rows that one query gives more often than the other."""
        return self.query(
            f"(({one}) EXCEPT ALL ({other})) UNION ALL (({other}) EXCEPT ALL ({one}))"
        )
