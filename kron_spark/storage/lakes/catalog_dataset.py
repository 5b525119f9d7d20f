"""A graph's tables in a catalog, read as a dataset.

They have no manifest. The spec is a table property, and the catalog lists each table's files.
"""

import json
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.lakes.catalog_plan import SPEC_PROPERTY, is_table_of, table_names
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.storage.uris import table_prefix


class Catalog(Protocol):
    """A catalog to read from: Spark's, or one of PyIceberg's."""

    def tables_in(self, namespace: str) -> list[str]:
        """The names of a namespace's tables, without the namespace."""

    def properties(self, name: str) -> Mapping[str, str] | None:
        """A table's properties, or None if there is no such table."""

    def contents(self, name: str, spec: Spec, table: str) -> "TableContents":
        """What the catalog's table `name` holds, which is the graph's `table`."""


@dataclass(frozen=True)
class TableContents:
    """A catalog table's format, columns and live data files."""

    format: str
    columns: tuple[str, ...]
    files: Sequence[tuple[Location, DataFile]]


@dataclass(frozen=True)
class CatalogDataset(Dataset):
    """A dataset whose manifest is put together from a catalog. Its root is its first table's."""

    uri: str
    folders: Mapping[str, Location]

    @property
    def name(self) -> str:
        return table_prefix(self.uri).rpartition(".")[2]

    def __str__(self) -> str:
        return self.uri

    def places(self) -> list[Location]:
        return [self.folders[name] for name, table in self.manifest.tables.items() if table.files]

    def folder(self, table: str) -> Location:
        return self.folders[table]

    def check_unchanged(self, table: str) -> None:
        """Raises nothing, since the files are those that the catalog lists now."""


def spec_in(catalog: Catalog, uri: str) -> Spec:
    """The spec of the graph that `table://DB.NAME` names."""
    return _graph_tables(catalog, uri)[0]


def open_in(catalog: Catalog, uri: str) -> CatalogDataset:
    """The dataset that `table://DB.NAME` names."""
    spec, names = _graph_tables(catalog, uri)
    contents = {table: catalog.contents(name, spec, table) for table, name in names.items()}
    folders = {table: _common_folder(each) for table, each in contents.items()}
    tables = {table: _described(each, folders[table]) for table, each in contents.items()}
    first = next(iter(contents))
    manifest = Manifest(spec, tables, contents[first].format)
    return CatalogDataset(folders[first], manifest, uri, folders)


def _graph_tables(catalog: Catalog, uri: str) -> tuple[Spec, dict[str, str]]:
    """The graph's spec, and the catalog's name for each of its tables that is there."""
    listed = catalog.tables_in(table_prefix(uri).rpartition(".")[0])
    specs = {}
    for table, name in table_names(uri, (), listed).items():
        properties = catalog.properties(name)
        if properties is not None and is_table_of(table, properties):
            specs[name.lower()] = properties[SPEC_PROPERTY]
    if not specs:
        raise BadInput(
            f"{uri} names no graph in this catalog: there is no table like "
            f"{table_prefix(uri)}_edges that kron-spark wrote"
        )
    if len(set(specs.values())) > 1:
        raise BadInput(f"the tables of {uri} hold different graphs; run the generate command again")
    spec = Spec(**json.loads(next(iter(specs.values()))))
    names = table_names(uri, spec.graph.tables)
    return spec, {
        table: names[table] for table in spec.graph.tables if names[table].lower() in specs
    }


def _common_folder(contents: TableContents) -> Location:
    """The innermost folder that holds all of a table's files."""
    if not contents.files:
        return Location.parse("/")  # Spark writes no file for a table without rows.
    folders = [file.parent for file, _ in contents.files]
    return replace(folders[0], path=posixpath.commonpath([folder.path for folder in folders]))


def _described(contents: TableContents, folder: Location) -> Table:
    files = [
        replace(described, name=posixpath.relpath(file.path, folder.path))
        for file, described in contents.files
    ]
    return Table(contents.columns, tuple(sorted(files, key=lambda file: file.name)))
