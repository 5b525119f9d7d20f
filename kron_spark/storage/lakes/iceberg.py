"""The metadata of an Iceberg table. Without a catalog, it is laid out as Hadoop tables are."""

import struct
import uuid
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any, Final

import pyarrow as pa
from pyiceberg import types
from pyiceberg.io import FileIO, OutputFile
from pyiceberg.manifest import (
    DataFile,
    DataFileContent,
    FileFormat,
    ManifestEntry,
    ManifestEntryStatus,
    ManifestFile,
    write_manifest,
    write_manifest_list,
)
from pyiceberg.partitioning import UNPARTITIONED_PARTITION_SPEC as UNPARTITIONED
from pyiceberg.partitioning import PartitionField, PartitionSpec
from pyiceberg.schema import Schema
from pyiceberg.table import update
from pyiceberg.table.metadata import TableMetadata, TableMetadataUtil, new_table_metadata
from pyiceberg.table.snapshots import Operation, Snapshot, Summary
from pyiceberg.table.sorting import UNSORTED_SORT_ORDER
from pyiceberg.transforms import IdentityTransform
from pyiceberg.typedef import Record

from kron_spark.core.errors import BadInput
from kron_spark.storage.lakes.commits import BATCH, VERSION_KEY, Commit
from kron_spark.storage.lakes.iceberg_files import MetadataFiles
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import parquet_files

FORMAT_VERSION: Final = 2
BATCHES_PER_MANIFEST = 100
FIRST_PARTITION_FIELD_ID = 1000  # as Iceberg's specification numbers them
TYPES: dict[pa.DataType, types.IcebergType] = {
    pa.int32(): types.IntegerType(),
    pa.int64(): types.LongType(),
    pa.float64(): types.DoubleType(),
    pa.string(): types.StringType(),
    pa.timestamp("us", tz="UTC"): types.TimestamptzType(),
    pa.bool_(): types.BooleanType(),
    pa.date32(): types.DateType(),
    pa.float32(): types.FloatType(),
}


def check_columns(latest: Location, schema: pa.Schema) -> None:
    """Raises `BadInput` if a column had another type in the table's `latest` metadata file."""
    converted(schema, TableMetadataUtil.parse_raw(latest.read().decode()).schemas)


def write_commit(rows: Commit, version: int, file: Location, previous: Location | None) -> None:
    """Writes the metadata file that creates a table, or replaces the rows of `previous`."""
    if previous:
        old = TableMetadataUtil.parse_raw(previous.read().decode())
    else:
        schema = converted(rows.schema, [])
        place = str(rows.folder)
        old = new_table_metadata(schema, UNPARTITIONED, UNSORTED_SORT_ORDER, place)
    updates = replacing(old, MetadataFiles(file.parent), rows, {VERSION_KEY: str(version)})
    new = update.update_table_metadata(old, updates, False, str(previous) if previous else None)
    _publish(new, version, file)


def write_batches(batches: Sequence[Commit], files: Iterator[Location]) -> None:
    """Writes one metadata file, with a snapshot for each batch.

    Every snapshot lists all the manifests so far, so the older ones are merged. The newest comes
    first, as in Iceberg's own lists: Spark's stream misses a snapshot's added files if a manifest
    that the same snapshot merged is listed before them.
    """
    first = batches[0]
    file = next(files)
    schema = converted(first.schema.append(pa.field(BATCH, pa.int32())), [])
    by_batch = PartitionField(
        schema.find_field(BATCH).field_id, FIRST_PARTITION_FIELD_ID, IdentityTransform(), BATCH
    )
    table = new_table_metadata(
        schema, PartitionSpec(by_batch), UNSORTED_SORT_ORDER, str(first.folder)
    )
    schema = table.schema()
    io = MetadataFiles(file.parent)
    properties = _properties([schema], first.plain) | {VERSION_KEY: "1"}
    merged: list[ManifestFile] = []
    recent: list[ManifestFile] = []
    snapshots: list[Snapshot] = []
    for sequence, rows in enumerate(batches, 1):
        snapshot_id = table.new_snapshot_id()
        parent = snapshots[-1] if snapshots else None
        if len(recent) == BATCHES_PER_MANIFEST:
            with write_manifest(
                FORMAT_VERSION, table.spec(), schema, _new_avro_file(io), snapshot_id, "deflate"
            ) as out:
                for manifest in recent:
                    for entry in manifest.fetch_manifest_entry(io):
                        out.existing(entry)
            merged.append(_with_sequence_number(out.to_manifest_file(), sequence))
            recent = []
        added = [_data_file(rows.folder, schema, file, Record(sequence)) for file in rows.files]
        manifest = _write_manifest(io, table.spec(), schema, snapshot_id, added)
        recent.append(_with_sequence_number(manifest, sequence))
        newest_first = [*reversed(recent), *reversed(merged)]
        snapshots.append(
            _write_snapshot(
                io, schema, snapshot_id, sequence, parent, rows, newest_first, appends=True
            )
        )
    log = [{"snapshot_id": s.snapshot_id, "timestamp_ms": s.timestamp_ms} for s in snapshots]
    state = {
        "snapshots": snapshots,
        "snapshot_log": log,
        "properties": properties,
        "last_sequence_number": len(log),
        "last_updated_ms": snapshots[-1].timestamp_ms,
        "current_snapshot_id": snapshots[-1].snapshot_id,
    }
    _publish(type(table).model_validate(dict(table) | state), 1, file)


def _with_sequence_number(manifest: ManifestFile, sequence: int) -> ManifestFile:
    """A new manifest with its snapshot's sequence number, so that later snapshots can list it."""
    manifest.sequence_number = sequence
    if manifest.min_sequence_number < 0:
        manifest.min_sequence_number = sequence
    return manifest


def _publish(table: TableMetadata, version: int, file: Location) -> None:
    """Writes a metadata file, and then the hint that makes it the current version."""
    file.write(table.model_dump_json().encode())
    (file.parent / "version-hint.text").write(str(version).encode())


def _properties(schemas: Iterable[Schema], plain: bool) -> dict[str, str]:
    """The table properties that readers need for these data files."""
    # The files carry no field ids, so that they are the same in every format.
    fields = {field.name: field for each in schemas for field in each.fields}
    names = {"schema.name-mapping.default": Schema(*fields.values()).name_mapping.model_dump_json()}
    # Iceberg's vectorised reader has not always known the delta encoding.
    return names if plain else names | {"read.parquet.vectorization.enabled": "false"}


def replacing(
    old: TableMetadata, files: MetadataFiles, rows: Commit, properties: dict[str, str]
) -> tuple[Any, ...]:
    """The updates that replace a table's rows in one snapshot, whose manifests this writes."""
    schema = converted(rows.schema, old.schemas)
    updates: list[Any] = []
    if schema not in old.schemas:
        updates.append(update.AddSchemaUpdate(schema=schema))
    if schema != old.schema():
        updates.append(
            update.SetCurrentSchemaUpdate.model_validate({"schema_id": schema.schema_id})
        )
    properties = properties | _properties([*old.schemas, schema], rows.plain)
    snapshot = _replacing_snapshot(old, files, schema, rows)
    main = {"ref_name": "main", "type": "branch", "snapshot_id": snapshot.snapshot_id}
    return (
        *updates,
        update.SetPropertiesUpdate(updates=properties),
        update.AddSnapshotUpdate(snapshot=snapshot),
        update.SetSnapshotRefUpdate.model_validate(main),
    )


def live_entries(snapshot: Snapshot | None, files: FileIO) -> Iterator[ManifestEntry]:
    """The manifest entries of a snapshot's data files; no entries if there is no snapshot."""
    if snapshot is None:
        return
    for manifest in snapshot.manifests(files):
        yield from manifest.fetch_manifest_entry(files)


def _replacing_snapshot(
    old: TableMetadata, files: MetadataFiles, schema: Schema, rows: Commit
) -> Snapshot:
    """A snapshot that adds the commit's files and deletes all the other files."""
    snapshot_id = old.new_snapshot_id()
    sequence = old.next_sequence_number()
    parent = old.current_snapshot()
    added = [_data_file(rows.folder, schema, file, Record()) for file in rows.files]
    staying = {file.file_path for file in added}
    deleted = [e for e in live_entries(parent, files) if e.data_file.file_path not in staying]
    manifest = _write_manifest(files, UNPARTITIONED, schema, snapshot_id, added, deleted)
    return _write_snapshot(
        files, schema, snapshot_id, sequence, parent, rows, [manifest], appends=False
    )


def _new_avro_file(files: MetadataFiles, kind: str = "manifest") -> OutputFile:
    return files.new_output(f"kron-{kind}-{uuid.uuid4()}.avro")


def _write_manifest(
    files: MetadataFiles,
    spec: PartitionSpec,
    schema: Schema,
    snapshot: int,
    added: Iterable[DataFile],
    deleted: Iterable[ManifestEntry] = (),
) -> ManifestFile:
    """Writes a manifest of the files that a snapshot adds and deletes."""
    with write_manifest(
        FORMAT_VERSION, spec, schema, _new_avro_file(files), snapshot, "deflate"
    ) as out:
        for file in added:
            status = ManifestEntryStatus.ADDED
            out.add(ManifestEntry.from_args(status=status, snapshot_id=snapshot, data_file=file))
        for entry in deleted:
            out.delete(entry)
    return out.to_manifest_file()


def _write_snapshot(
    files: MetadataFiles,
    schema: Schema,
    snapshot_id: int,
    sequence: int,
    parent: Snapshot | None,
    rows: Commit,
    manifests: list[ManifestFile],
    appends: bool,
) -> Snapshot:
    """Writes the list of a snapshot's manifests, and returns the snapshot."""
    manifest_list = _new_avro_file(files, "snapshot")
    parent_id = parent.snapshot_id if parent else None
    with write_manifest_list(
        FORMAT_VERSION, manifest_list, snapshot_id, parent_id, sequence, "deflate"
    ) as out:
        out.add_manifests(manifests)
    added = {
        "data-files": len(rows.files),
        "records": sum(file.rows for file in rows.files),
        "files-size": sum(file.bytes for file in rows.files),
    }
    summary = {VERSION_KEY: str(sequence)}
    for name, amount in added.items():
        total = amount
        if appends and parent and parent.summary:
            total += int(parent.summary[f"total-{name}"] or 0)
        summary[f"added-{name}"] = str(amount)
        summary[f"total-{name}"] = str(total)
    operation = Operation.OVERWRITE if manifests[0].deleted_files_count else Operation.APPEND
    return Snapshot.model_validate(
        {
            "snapshot_id": snapshot_id,
            "parent_snapshot_id": parent_id,
            "sequence_number": sequence,
            "manifest_list": manifest_list.location,
            "summary": Summary(operation, **summary),
            "schema_id": schema.schema_id,
        }
    )


def _data_file(
    folder: Location, schema: Schema, file: parquet_files.DataFile, partition: Record
) -> DataFile:
    """Iceberg's description of a Parquet file, with the bounds of its first column."""
    key = schema.fields[0].field_id
    statistics = {}
    if file.bounds:
        lower, upper = ({key: struct.pack("<q", bound)} for bound in file.bounds)
        counts = {"value_counts": {key: file.rows}, "null_value_counts": {key: 0}}
        statistics = {"lower_bounds": lower, "upper_bounds": upper, **counts}
    return DataFile.from_args(
        FORMAT_VERSION,
        content=DataFileContent.DATA,
        file_path=str(folder / file.name),
        file_format=FileFormat.PARQUET,
        partition=partition,
        record_count=file.rows,
        file_size_in_bytes=file.bytes,
        **statistics,
    )


def converted(schema: pa.Schema, earlier: list[Schema]) -> Schema:
    """The schema in Iceberg's terms. A column keeps the id that it had in an earlier schema.

    Raises `BadInput` if a column had another type earlier, since one name maps to one field.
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
        old = known.get(column.name, new)
        if str(old.field_type) != str(kind):
            raise BadInput(
                f"--keep-history cannot change the type of {column.name} in an Iceberg table; "
                "give the property another name"
            )
        return old

    new = Schema(*map(field_of, schema), schema_id=len(earlier))
    for each in earlier:
        if each == new:  # Schemas compare equal whatever their ids. The earlier id is kept.
            return each
    return new
