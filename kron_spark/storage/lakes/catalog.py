"""Iceberg tables in a PyIceberg catalog. The workers write the files, and one commit adds them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from pyiceberg import table as iceberg_table
from pyiceberg.catalog import load_catalog
from pyiceberg.exceptions import NoSuchNamespaceError, NoSuchTableError
from pyiceberg.io import FileIO
from pyiceberg.io.pyarrow import PyArrowFileIO
from pyiceberg.table.update import AssertRefSnapshotId

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.storage.lakes import iceberg
from kron_spark.storage.lakes.catalog_plan import (
    is_of_this_output,
    plan_catalog,
    spec_property,
    table_names,
    table_properties,
)
from kron_spark.storage.lakes.commits import VERSION_KEY, Commit
from kron_spark.storage.lakes.iceberg_files import MetadataFiles
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.parquet import parquet_files
from kron_spark.storage.table_writer import TableWriter, delete_orphans, stamp_of
from kron_spark.storage.uris import HDFS_SCHEMES, scheme_of, table_prefix


class CatalogTransaction:
    """One run's changes to a catalog. Making it checks them, and changes nothing."""

    def __init__(self, options: WriteOptions) -> None:
        self._options = options
        listed = []
        self._stored: dict[str, iceberg_table.Table] = {}
        self._pending: dict[str, iceberg_table.Transaction] = {}
        with failing_with(BadInput, self._options.catalog):
            self._catalog = load_catalog(options.catalog)
            with suppress(NoSuchNamespaceError):
                listed = self._catalog.list_tables(table_prefix(options.output).rpartition(".")[0])
            names = (identifier[-1] for identifier in listed)
            self._names = table_names(options.output, options.spec.graph.tables, names)
            for key, name in self._names.items():
                with suppress(NoSuchTableError, NoSuchNamespaceError):
                    found = self._catalog.load_table(name)
                    if is_of_this_output(key, found.properties, options):
                        self._stored[key] = found
        known = {name: table.properties for name, table in self._stored.items()}
        self.plan = plan_catalog(
            options, self._names, known, lambda t: self._stored[t].schema().column_names
        )
        for name, table in self._stored.items():
            if not has_only_our_snapshots(table) and name in (*self.plan.replaced, *options.tables):
                raise BadInput(
                    f"the table {self._names[name]} has another writer's commit, so it is left "
                    "alone; give another --output"
                )
        for new in self.plan.missing:
            if options.keep_history and new.name in self._stored:
                iceberg.converted(new.schema, self._stored[new.name].metadata.schemas)

    def begin(self) -> None:
        """Drops the tables to be replaced, unless they keep their history, and stages new ones."""
        with failing_with(RunFailed, self._options.catalog):
            if not self._options.keep_history:
                for name in self.plan.replaced:
                    self._purge(self._stored.pop(name))
            for table in self.plan.missing:
                stored = self._stored.get(table.name)
                self._pending[table.name] = stored.transaction() if stored else self._stage(table)

    def writer(self, table: TableSpec, count: int, cut: str = "") -> TableWriter:
        """A table's writer. Runs that would make the same commit share their files' names."""
        old, folder = self._pending[table.name].table_metadata, self._root(table.name) / "data"
        run = f"{spec_property(self._options)} {old.table_uuid} {old.current_snapshot_id}"
        return TableWriter.of_run(folder, self._options, run, table, count, cut)

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """Commits the written tables one by one, and describes all that were asked for."""
        options = self._options
        tables = {name: table.without_empty_files() for name, table in written.items()}
        for table in self.plan.missing:
            pending, root = self._pending[table.name], self._root(table.name)
            old, files = pending.table_metadata, MetadataFiles(root / "metadata")
            wanted = {file.name for file in tables[table.name].files}
            delete_orphans(root / "data", wanted, set(map(stamp_of, wanted)))
            rows = Commit(
                root / "data", table.schema, tables[table.name].files, options.files.plain
            )
            updates = iceberg.replacing(old, files, rows, table_properties(options))
            main = {"ref": "main", "snapshot_id": old.current_snapshot_id}
            with failing_with(RunFailed, self._options.catalog):
                # No public call takes the updates that a table without a catalog gets too.
                # setup.cfg bounds PyIceberg's version for the sake of `_apply` and `_table`.
                pending._apply(updates, (AssertRefSnapshotId.model_validate(main),))
                pending.commit_transaction()
        every = {t.name: tables.get(t.name) or self._described(t) for t in self.plan.tables}
        return Manifest(options.spec, every, "iceberg")

    def _stage(self, table: TableSpec) -> iceberg_table.Transaction:
        name, schema = self._names[table.name], iceberg.converted(table.schema, [])
        self._catalog.create_namespace_if_not_exists(name.rpartition(".")[0])
        return self._catalog.create_table_transaction(name, schema)

    def _root(self, name: str) -> Location:
        table = self._pending[name]._table  # Only it has the credentials that a catalog vends.
        return _location(table.io, table.location())

    def _described(self, spec: TableSpec) -> Table:
        table = self._stored[spec.name]
        entries = iceberg.live_entries(table.current_snapshot(), table.io)
        files = own_files(table, [entry.data_file.file_path for entry in entries])
        found = in_parallel(parquet_files.read_data_file, files)
        return Table(tuple(spec.schema.names), tuple(filter(None, found)))

    def _purge(self, table: iceberg_table.Table) -> None:
        """Drops a table, and deletes its files by name. A catalog's own purge may be recursive."""
        uris = [
            table.metadata_location,
            *(log.metadata_file for log in table.metadata.metadata_log),
        ]
        for snapshot in table.snapshots():
            uris += [
                snapshot.manifest_list,
                *(m.manifest_path for m in snapshot.manifests(table.io)),
            ]
            uris += [
                entry.data_file.file_path for entry in iceberg.live_entries(snapshot, table.io)
            ]
        self._catalog.drop_table(table.name())
        in_parallel(Location.delete, own_files(table, uris))


@contextmanager
def failing_with(kind: type[Exception], catalog: str | None) -> Iterator[None]:
    """Shortens the errors of PyIceberg and of its drivers, which share no base class."""
    try:
        yield
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise kind(f"--catalog {catalog}: {cause}") from error


def has_only_our_snapshots(table: iceberg_table.Table) -> bool:
    return all(each.summary and each.summary[VERSION_KEY] for each in table.snapshots())


def own_files(table: iceberg_table.Table, uris: list[str]) -> list[Location]:
    """Those of some files that lie in the table's folder."""
    root = _location(table.io, table.location())
    starts = {f"{root}/", f"{table.location()}/"}
    return [root / uri[len(start) :] for uri in uris for start in starts if uri.startswith(start)]


def _location(files: FileIO, uri: str) -> Location:
    """A place on a file system that is set up as the catalog says."""
    if scheme_of(uri) in ("", *HDFS_SCHEMES):
        return Location.parse(uri)
    scheme, host, path = PyArrowFileIO.parse_location(uri)
    return Location(PyArrowFileIO(files.properties).fs_by_scheme(scheme, host), path, uri, path)
