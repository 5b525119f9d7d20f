"""Reading a graph's tables from a PyIceberg catalog."""

from collections.abc import Mapping

from pyiceberg.catalog import load_catalog
from pyiceberg.exceptions import NoSuchNamespaceError, NoSuchTableError

from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.storage.lakes import iceberg
from kron_spark.storage.lakes.catalog import failing_with, has_only_our_snapshots, own_files
from kron_spark.storage.lakes.catalog_dataset import TableContents
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.parquet import parquet_files
from kron_spark.storage.parquet.parquet_files import DataFile


class IcebergCatalog:
    """The PyIceberg catalog of a name, whose tables `--catalog` wrote."""

    def __init__(self, name: str) -> None:
        self._name = name
        with failing_with(BadInput, name):
            self._catalog = load_catalog(name)

    def tables_in(self, namespace: str) -> list[str]:
        with failing_with(BadInput, self._name):
            try:
                return [identifier[-1] for identifier in self._catalog.list_tables(namespace)]
            except NoSuchNamespaceError:
                return []

    def properties(self, name: str) -> Mapping[str, str] | None:
        with failing_with(BadInput, self._name):
            try:
                return self._catalog.load_table(name).properties
            except (NoSuchTableError, NoSuchNamespaceError):
                return None

    def contents(self, name: str, spec: Spec, table: str) -> TableContents:
        with failing_with(BadInput, self._name):
            stored = self._catalog.load_table(name)
        if not has_only_our_snapshots(stored):
            raise BadInput(
                f"the table {name} has a commit that --catalog did not make, so its files' "
                "checksums are unknown; read it through Spark's catalog, with --engine spark"
            )
        entries = iceberg.live_entries(stored.current_snapshot(), stored.io)
        files = own_files(stored, [entry.data_file.file_path for entry in entries])
        described = zip(files, in_parallel(_described, files), strict=True)
        columns = tuple(field.name for field in stored.schema().fields)
        return TableContents("iceberg", columns, list(described))


def _described(file: Location) -> DataFile:
    described = parquet_files.read_data_file(file) if file.is_file() else None
    if described is None:
        raise BadInput(f"{file} is missing or damaged; restore it, or generate the graph again")
    return described
