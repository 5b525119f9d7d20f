"""The metadata of an Iceberg table. Without a catalog, it is laid out as Hadoop tables are."""

import io
import struct
import uuid
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, Final

import pyarrow as pa
from pyiceberg import types
from pyiceberg.io import FileIO, InputFile, InputStream, OutputFile, OutputStream
from pyiceberg.manifest import (
    DataFile,
    DataFileContent,
    FileFormat,
    ManifestEntry,
    ManifestEntryStatus,
    write_manifest,
    write_manifest_list,
)
from pyiceberg.partitioning import UNPARTITIONED_PARTITION_SPEC as UNPARTITIONED
from pyiceberg.schema import Schema
from pyiceberg.table import update
from pyiceberg.table.metadata import TableMetadata, TableMetadataUtil, new_table_metadata
from pyiceberg.table.snapshots import Operation, Snapshot, Summary
from pyiceberg.table.sorting import UNSORTED_SORT_ORDER
from pyiceberg.typedef import Record

from kron_spark.core.errors import BadInput
from kron_spark.storage import parquet
from kron_spark.storage.lakes.commits import VERSION_KEY, Commit
from kron_spark.storage.location import Location

VERSION: Final = 2
TYPES: dict[pa.DataType, types.IcebergType] = {
    pa.int64(): types.LongType(),
    pa.float64(): types.DoubleType(),
    pa.string(): types.StringType(),
    pa.timestamp("us", tz="UTC"): types.TimestamptzType(),
    pa.bool_(): types.BooleanType(),
    pa.date32(): types.DateType(),
    pa.float32(): types.FloatType(),
}


class _BufferedFile(io.BytesIO):
    """A small file that is held in memory, and passed to `save` when it is closed."""

    def __init__(self, save: Callable[[bytes], None]) -> None:
        super().__init__()
        self._save = save

    def close(self) -> None:
        if not self.closed:
            content = self.getvalue()
            super().close()
            self._save(content)


class _File(InputFile, OutputFile):
    """A metadata file, read and written as every other file is."""

    def __init__(self, file: Location) -> None:
        super().__init__(str(file))
        self._file = file

    def __len__(self) -> int:
        return self._file.size()

    def exists(self) -> bool:
        return self._file.is_file()

    def open(self, seekable: bool = True) -> InputStream:
        return io.BytesIO(self._file.read())

    def create(self, overwrite: bool = False) -> OutputStream:
        return _BufferedFile(self._file.write)

    def to_input_file(self) -> InputFile:
        return self


class MetadataFiles(FileIO):
    """PyIceberg's access to a table's metadata folder."""

    def __init__(self, folder: Location) -> None:
        super().__init__()
        self._folder = folder

    def new_input(self, location: str) -> _File:
        return _File(self._folder / location.rpartition("/")[2])

    new_output = new_input

    def delete(self, location: str | InputFile | OutputFile) -> None:
        raise io.UnsupportedOperation("a commit deletes no file")


def check_columns(latest: Location, schema: pa.Schema) -> None:
    converted(schema, TableMetadataUtil.parse_raw(latest.read().decode()).schemas)


def write_commit(rows: Commit, version: int, file: Location, previous: Location | None) -> None:
    if previous:
        old = TableMetadataUtil.parse_raw(previous.read().decode())
    else:
        schema, place = converted(rows.schema, []), str(rows.folder)
        old = new_table_metadata(schema, UNPARTITIONED, UNSORTED_SORT_ORDER, place)
    updates = replacing(old, MetadataFiles(file.parent), rows, {VERSION_KEY: str(version)})
    new = update.update_table_metadata(old, updates, False, str(previous) if previous else None)
    file.write(new.model_dump_json().encode())
    (file.parent / "version-hint.text").write(str(version).encode())


def replacing(
    old: TableMetadata, files: MetadataFiles, rows: Commit, properties: dict[str, str]
) -> tuple[Any, ...]:
    """The updates that replace a table's rows in one snapshot, whose manifests this writes."""
    schema = converted(rows.schema, old.schemas)
    updates: list[Any] = [] if schema in old.schemas else [update.AddSchemaUpdate(schema=schema)]
    if schema != old.schema():
        updates.append(
            update.SetCurrentSchemaUpdate.model_validate({"schema_id": schema.schema_id})
        )
    # The files carry no field ids, so that they are the same in every format.
    fields = {field.name: field for each in (*old.schemas, schema) for field in each.fields}
    names = {"schema.name-mapping.default": Schema(*fields.values()).name_mapping.model_dump_json()}
    if not rows.plain:  # Iceberg's vectorised reader has not always known the delta encoding.
        properties = properties | {"read.parquet.vectorization.enabled": "false"}
    snapshot = _snapshot(old, files, schema, rows)
    main = {"ref_name": "main", "type": "branch", "snapshot_id": snapshot.snapshot_id}
    return (
        *updates,
        update.SetPropertiesUpdate(updates=properties | names),
        update.AddSnapshotUpdate(snapshot=snapshot),
        update.SetSnapshotRefUpdate.model_validate(main),
    )


def live_entries(snapshot: Snapshot | None, files: FileIO) -> Iterator[ManifestEntry]:
    for manifest in snapshot.manifests(files) if snapshot else ():
        yield from manifest.fetch_manifest_entry(files)


def _snapshot(old: TableMetadata, files: MetadataFiles, schema: Schema, rows: Commit) -> Snapshot:
    number, sequence, parent = (
        old.new_snapshot_id(),
        old.next_sequence_number(),
        old.current_snapshot_id,
    )
    added = [_data_file(rows.folder, schema, file) for file in rows.files]
    staying = {file.file_path for file in added}
    entries = live_entries(old.current_snapshot(), files)
    deleted = [entry for entry in entries if entry.data_file.file_path not in staying]
    manifest, listing = (
        files.new_output(f"kron-{n}-{uuid.uuid4()}.avro") for n in ("manifest", "snapshot")
    )
    with write_manifest(VERSION, UNPARTITIONED, schema, manifest, number, "deflate") as out:
        for file in added:
            status = ManifestEntryStatus.ADDED
            out.add(ManifestEntry.from_args(status=status, snapshot_id=number, data_file=file))
        for entry in deleted:
            out.delete(entry)
    with write_manifest_list(VERSION, listing, number, parent, sequence, "deflate") as manifests:
        manifests.add_manifests([out.to_manifest_file()])

    totals = {"data-files": len(added), "records": sum(file.rows for file in rows.files)}
    totals["files-size"] = sum(file.bytes for file in rows.files)
    summary = {f"{k}-{name}": str(n) for k in ("added", "total") for name, n in totals.items()}
    summary[VERSION_KEY] = str(sequence)
    return Snapshot.model_validate(
        {
            "snapshot_id": number,
            "parent_snapshot_id": parent,
            "sequence_number": sequence,
            "manifest_list": listing.location,
            "summary": Summary(Operation.OVERWRITE if deleted else Operation.APPEND, **summary),
            "schema_id": schema.schema_id,
        }
    )


def _data_file(folder: Location, schema: Schema, file: parquet.DataFile) -> DataFile:
    key, statistics = schema.fields[0].field_id, {}
    if file.bounds:
        lower, upper = ({key: struct.pack("<q", bound)} for bound in file.bounds)
        counts = {"value_counts": {key: file.rows}, "null_value_counts": {key: 0}}
        statistics = {"lower_bounds": lower, "upper_bounds": upper, **counts}
    return DataFile.from_args(
        VERSION,
        content=DataFileContent.DATA,
        file_path=str(folder / file.name),
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=file.rows,
        file_size_in_bytes=file.bytes,
        **statistics,
    )


def converted(schema: pa.Schema, earlier: list[Schema]) -> Schema:
    """The schema in Iceberg's terms. A column keeps the id that it had in an earlier one.

    Raises `BadInput` if it had another type there, since one name maps to one field.
    """
    known = {field.name: field for each in earlier for field in each.fields}
    ids = count(1 + max((each.highest_field_id for each in earlier), default=0))

    def type_of(kind: pa.DataType) -> types.IcebergType:
        if not pa.types.is_list(kind):
            return TYPES[kind]
        member = type_of(kind.value_type)
        return types.ListType(element_id=next(ids), element=member, element_required=False)

    def field_of(column: pa.Field) -> types.NestedField:
        kind = type_of(column.type)
        # Optional, because Spark's writer marks every column so.
        new = types.NestedField(next(ids), column.name, kind, required=False)
        if str((old := known.get(column.name, new)).field_type) != str(kind):
            raise BadInput(
                f"--keep-history cannot change the type of {column.name} in an Iceberg table; "
                "give the property another name"
            )
        return old

    new = Schema(*map(field_of, schema), schema_id=len(earlier))
    return next((each for each in earlier if each == new), new)
