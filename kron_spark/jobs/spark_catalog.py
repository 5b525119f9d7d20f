"""Spark's catalog: its tables, their properties, and the files that hold their rows."""

from dataclasses import replace
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from kron_spark.arrow.schemas import TableSpec, table_spec
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.jobs.spark_files import FILE_PATH, data_files_by_uri
from kron_spark.storage.lakes.catalog_dataset import TableContents
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.storage.uris import scheme_of


class SparkCatalog:
    """The catalog of a Spark session."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def tables_in(self, namespace: str) -> list[str]:
        """A namespace's tables. Some catalogs make a namespace only with its first table."""
        try:
            query = f"SHOW TABLES IN {namespace}" if namespace else "SHOW TABLES"
            rows = self._spark.sql(query).collect()
        except Exception as error:  # Iceberg's own exception has no Python class.
            if isinstance(error, AnalysisException) or "NoSuchNamespaceException" in str(error):
                return []
            raise
        return [row.tableName for row in rows]

    def properties(self, name: str) -> dict[str, str] | None:
        if not self._spark.catalog.tableExists(name):
            return None
        return {row[0]: row[1] for row in self._spark.sql(f"SHOW TBLPROPERTIES {name}").collect()}

    def data_files(self, name: str, table: TableSpec, format: str) -> dict[str, DataFile]:
        """The rows and checksum that Spark finds in each of a table's files, by the file's URI."""
        path_column = "_file" if format == "iceberg" else FILE_PATH
        return data_files_by_uri(table, self._spark.table(name), path_column)

    def contents(self, name: str, spec: Spec, table: str) -> TableContents:
        """It takes a pass over the table, since Spark's writer stores no checksums."""
        format = format_of(self.properties(name) or {})
        columns = tuple(self._spark.table(name).columns)
        expected = table_spec(spec.graph, table, "in_neighbors" in columns)
        if columns != tuple(expected.schema.names):
            raise BadInput(f"the table {name} has other columns than it was generated with")
        by_uri = self.data_files(name, expected, format)
        files = [_location(uri, is_escaped=format != "iceberg") for uri in by_uri]
        sizes = in_parallel(Location.size, files)
        sized = (replace(file, bytes=n) for file, n in zip(by_uri.values(), sizes, strict=True))
        return TableContents(format, columns, list(zip(files, sized, strict=True)))


def format_of(properties: dict[str, str]) -> str:
    if properties.get("format", "").startswith("iceberg"):
        return "iceberg"
    return "delta" if "delta.minReaderVersion" in properties else "parquet"


def _location(uri: str, is_escaped: bool) -> Location:
    """A file, from its URI as Spark gives it. Iceberg's URIs have no percent escapes."""
    text = unquote(uri) if is_escaped else uri
    if not scheme_of(text):
        text = "/" + text.removeprefix("file:").lstrip("/")
    return Location.parse(text)
