"""Reading a dataset, whose files are checked against their checksums on the way."""

import posixpath
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec, table_spec
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.graph.graph import Graph
from kron_spark.core.sorting import extremes
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES, Role, role_of
from kron_spark.storage.lakes.lake_logs import check_unchanged
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import (
    MANIFEST,
    Manifest,
    damaged_manifest,
    read_json,
    read_manifest,
)
from kron_spark.storage.parquet import parquet_files
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.storage.table_writer import is_ours

UNFINISHED = "_unfinished.json"


@dataclass(frozen=True)
class StoredTable:
    """The files of one table of a dataset. Small enough to send with every task."""

    folder: Location
    files: tuple[DataFile, ...]
    schema: pa.Schema
    id_ranges: tuple[range, ...]  # of the id columns
    unchecked: frozenset[str] = frozenset()  # the files that are read as they are
    shifts: tuple[int, ...] = ()  # to add to the id columns
    reader: Callable[[Location, Sequence[str] | None], Iterator[pa.RecordBatch]] = (
        parquet_files.read
    )

    @property
    def tasks(self) -> range:
        return range(len(self.files))

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    def read(self, index: int, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """A file's rows. Raises `RunFailed`, at the latest after the last, if it is damaged."""
        return map(self._shifted, self._read(index, columns))

    def from_zero(self, gap: int = 0) -> "StoredTable":
        """The table with its first id column counted from 0, and any second one from `gap`."""
        shifts = (start - ids.start for ids, start in zip(self.id_ranges, (0, gap), strict=False))
        return replace(self, shifts=tuple(shifts))

    def _shifted(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        shifts = {
            name: shift
            for name, shift in zip(self.schema.names, self.shifts, strict=False)
            if shift
        }
        if not shifts:
            return batch
        columns = [
            arrays.to_arrow(arrays.to_numpy(column) + shifts[name]) if name in shifts else column
            for name, column in zip(batch.schema.names, batch.columns, strict=True)
        ]
        return pa.record_batch(columns, schema=batch.schema)

    def _read(self, index: int, columns: Sequence[str] | None) -> Iterator[pa.RecordBatch]:
        file = self.files[index]
        if file.name in self.unchecked:
            yield from self.reader(self.folder / file.name, columns)
            return
        rows = total = 0
        for batch in filter(len, self.reader(self.folder / file.name, None)):
            checked = self._checked(batch)
            if checked is None:
                break
            rows += len(checked)
            total += checksum(checked)
            yield checked.select(columns) if columns else checked
        if (rows, total % MODULUS) != (file.rows, file.checksum):
            raise RunFailed(
                f"{self.folder / file.name} is damaged: its rows do not match {MANIFEST}; "
                "restore it, or generate the dataset again"
            )

    def without_checks(self) -> "StoredTable":
        """The table with every file taken as it is, whatever its checksum."""
        return replace(self, unchecked=frozenset(file.name for file in self.files))

    def with_edits(self) -> "StoredTable":
        """The table with any file that someone has rewritten, to another size, taken as it is."""
        sizes = sizes_of(self.folder, self.files)
        edited = [file.name for file in self.files if sizes[file.name] != file.bytes]
        if edited:
            warnings.warn(
                f"{self.folder / edited[0]} has changed since it was generated, "
                "and is read unchecked",
                stacklevel=2,
            )
        return replace(self, unchecked=frozenset(edited))

    def _checked(self, batch: pa.RecordBatch) -> pa.RecordBatch | None:
        """The batch in the table's schema, or None if it would be unsafe to pass to a kernel."""
        if not arrays.has_columns(self.schema, batch):
            return None
        try:
            batch = arrays.cast_to(self.schema, batch)
            batch.validate(full=True)
        except pa.ArrowException:
            return None
        spans = (extremes(arrays.to_numpy(column)) for column in batch.columns)
        inside = all(
            low in ids and high in ids
            for ids, (low, high) in zip(self.id_ranges, spans, strict=False)
        )
        return batch if inside else None


@dataclass(frozen=True)
class Dataset:
    """A dataset's folder and manifest. The tables that it lists are whole."""

    root: Location
    manifest: Manifest

    @staticmethod
    def is_at(root: Location) -> bool:
        """Whether a path holds a dataset, be it unfinished or damaged."""
        if root.is_file():
            return False
        if read_json(root / MANIFEST) or (root / UNFINISHED).is_file():
            return True
        return has_damaged_manifest(root)

    @staticmethod
    def open(root: Location, check_spec: bool = True) -> "Dataset":
        manifest = read_manifest(root / MANIFEST)
        if manifest is not None and (manifest.spec_is_intact or not check_spec):
            return Dataset(root, manifest)
        if manifest is None and (root / UNFINISHED).is_file():
            raise BadInput(f"{root} is unfinished; run its command again with --resume")
        if manifest is not None or has_damaged_manifest(root):
            raise damaged_manifest(root / MANIFEST)
        raise BadInput(f"{root} is not a dataset: it has no {MANIFEST} from kron-spark")

    @property
    def spec(self) -> Spec:
        return self.manifest.spec

    @property
    def graph(self) -> Graph:
        return self.manifest.spec.graph

    @property
    def name(self) -> str:
        return self.root.name

    def __str__(self) -> str:
        return str(self.root)

    def places(self) -> list[Location]:
        """The files and folders that reading the dataset may touch."""
        return [self.root / name for name in (MANIFEST, *TABLES)]

    def folder(self, table: str) -> Location:
        """The folder from which the names of a table's files start."""
        return self.root / table

    def check_unchanged(self, table: str) -> None:
        """Raises `BadInput` if another writer has committed to a table."""
        check_unchanged(self.folder(table), self.manifest.format)

    def table(self, name: str) -> StoredTable:
        if name not in self.manifest.tables:
            raise BadInput(
                f"{self} has no {name} table; add it with the {role_of(name).value} command "
                "and the same graph flags"
            )
        table, folder = self.manifest.tables[name], self.folder(name)
        self.check_unchanged(name)
        if lost := {file.name for file in table.files} - sizes_of(folder, table.files).keys():
            raise BadInput(f"{folder / min(lost)} is in the manifest but missing; restore it")
        id_ranges = [self.graph.vertex_type_of(name).ids]
        if role_of(name) is Role.EDGES:
            id_ranges.append(self.graph.edge_type_of(name).target.ids)
        return StoredTable(folder, table.files, self.table_spec(name).schema, tuple(id_ranges))

    def table_spec(self, name: str) -> TableSpec:
        """The columns of one of the graph's tables, with `in_neighbors` if that is stored."""
        stored = self.manifest.tables.get(name)
        return table_spec(self.graph, name, stored is not None and "in_neighbors" in stored.columns)


def sizes_of(folder: Location, files: Iterable[DataFile]) -> dict[str, int]:
    """The sizes that some files have now, without those that are missing. Names may be paths."""
    names = {file.name for file in files}
    sizes = {}
    for subfolder in {posixpath.dirname(name) for name in names}:
        for name, size in (folder / subfolder if subfolder else folder).listing().items():
            sizes[posixpath.join(subfolder, name)] = size
    return {name: sizes[name] for name in names & sizes.keys()}


def has_damaged_manifest(root: Location) -> bool:
    """Whether a manifest that cannot be read lies beside our data files."""
    if not (root / MANIFEST).is_file():
        return False
    folder_names = [entry.base_name for entry in root.entries() if not entry.is_file]
    return any(_has_our_files(root / name) for name in folder_names if name in TABLES)


def _has_our_files(folder: Location) -> bool:
    """Whether a role's folder, or a type's folder in it, has a file that is named like ours."""
    entries = folder.entries()
    names = [entry.base_name for entry in entries if entry.is_file]
    if any(map(is_ours, names)):
        return True
    type_folders = (folder / entry.base_name for entry in entries if not entry.is_file)
    return any(is_ours(name) for type_folder in type_folders for name in type_folder.listing())
