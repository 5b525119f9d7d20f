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

VERSION: Final = 2
BATCHES_PER_MANIFEST = 100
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
    converted(schema, TableMetadataUtil.parse_raw(latest.read().decode()).schemas)


def write_commit(rows: Commit, version: int, file: Location, previous: Location | None) -> None:
    if previous:
        old = TableMetadataUtil.parse_raw(previous.read().decode())
    else:
        schema, place = converted(rows.schema, []), str(rows.folder)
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
    first, file = batches[0], next(files)
    schema = converted(first.schema.append(pa.field(BATCH, pa.int32())), [])
    by_batch = PartitionField(schema.find_field(BATCH).field_id, 1000, IdentityTransform(), BATCH)
    table = new_table_metadata(
        schema, PartitionSpec(by_batch), UNSORTED_SORT_ORDER, str(first.folder)
    )
    schema, io = table.schema(), MetadataFiles(file.parent)
    properties = _properties([schema], first.plain) | {VERSION_KEY: "1"}
    merged: list[ManifestFile] = []
    recent: list[ManifestFile] = []
    snapshots: list[Snapshot] = []
    for sequence, rows in enumerate(batches, 1):
        number, parent = table.new_snapshot_id(), snapshots[-1] if snapshots else None
        if len(recent) == BATCHES_PER_MANIFEST:
            with write_manifest(VERSION, table.spec(), schema, _new(io), number, "deflate") as out:
                for entry in (entry for each in recent for entry in each.fetch_manifest_entry(io)):
                    out.existing(entry)
            merged, recent = [*merged, _numbered(out.to_manifest_file(), sequence)], []
        added = [_data_file(rows.folder, schema, file, Record(sequence)) for file in rows.files]
        recent.append(_numbered(_manifest(io, table.spec(), schema, number, added), sequence))
        newest_first = [*reversed(recent), *reversed(merged)]
        snapshots.append(_listed(io, schema, (number, sequence), parent, rows, newest_first, True))
    log = [{"snapshot_id": s.snapshot_id, "timestamp_ms": s.timestamp_ms} for s in snapshots]
    state = {"snapshots": snapshots, "snapshot_log": log, "properties": properties}
    state |= {"last_sequence_number": len(log), "last_updated_ms": snapshots[-1].timestamp_ms}
    state |= {"current_snapshot_id": snapshots[-1].snapshot_id}
    _publish(type(table).model_validate(dict(table) | state), 1, file)


def _numbered(manifest: ManifestFile, sequence: int) -> ManifestFile:
    """A new manifest with its snapshot's sequence number, so that later snapshots can list it."""
    manifest.sequence_number = sequence
    if manifest.min_sequence_number < 0:
        manifest.min_sequence_number = sequence
    return manifest


def _publish(table: TableMetadata, version: int, file: Location) -> None:
    file.write(table.model_dump_json().encode())
    (file.parent / "version-hint.text").write(str(version).encode())


def _properties(schemas: Iterable[Schema], plain: bool) -> dict[str, str]:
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
    updates: list[Any] = [] if schema in old.schemas else [update.AddSchemaUpdate(schema=schema)]
    if schema != old.schema():
        updates.append(
            update.SetCurrentSchemaUpdate.model_validate({"schema_id": schema.schema_id})
        )
    properties = properties | _properties([*old.schemas, schema], rows.plain)
    snapshot = _snapshot(old, files, schema, rows)
    main = {"ref_name": "main", "type": "branch", "snapshot_id": snapshot.snapshot_id}
    return (
        *updates,
        update.SetPropertiesUpdate(updates=properties),
        update.AddSnapshotUpdate(snapshot=snapshot),
        update.SetSnapshotRefUpdate.model_validate(main),
    )


def live_entries(snapshot: Snapshot | None, files: FileIO) -> Iterator[ManifestEntry]:
    for manifest in snapshot.manifests(files) if snapshot else ():
        yield from manifest.fetch_manifest_entry(files)


def _snapshot(old: TableMetadata, files: MetadataFiles, schema: Schema, rows: Commit) -> Snapshot:
    numbers, parent = (old.new_snapshot_id(), old.next_sequence_number()), old.current_snapshot()
    added = [_data_file(rows.folder, schema, file, Record()) for file in rows.files]
    staying = {file.file_path for file in added}
    deleted = [e for e in live_entries(parent, files) if e.data_file.file_path not in staying]
    manifest = _manifest(files, UNPARTITIONED, schema, numbers[0], added, deleted)
    return _listed(files, schema, numbers, parent, rows, [manifest], False)


def _new(files: MetadataFiles, kind: str = "manifest") -> OutputFile:
    return files.new_output(f"kron-{kind}-{uuid.uuid4()}.avro")


def _manifest(
    files: MetadataFiles,
    spec: PartitionSpec,
    schema: Schema,
    snapshot: int,
    added: Iterable[DataFile],
    deleted: Iterable[ManifestEntry] = (),
) -> ManifestFile:
    with write_manifest(VERSION, spec, schema, _new(files), snapshot, "deflate") as out:
        for file in added:
            status = ManifestEntryStatus.ADDED
            out.add(ManifestEntry.from_args(status=status, snapshot_id=snapshot, data_file=file))
        for entry in deleted:
            out.delete(entry)
    return out.to_manifest_file()


def _listed(
    files: MetadataFiles,
    schema: Schema,
    numbers: tuple[int, int],
    parent: Snapshot | None,
    rows: Commit,
    manifests: list[ManifestFile],
    appends: bool,
) -> Snapshot:
    """The snapshot of some manifests, whose list this writes. `numbers` are its id and sequence."""
    (number, sequence), listing = numbers, _new(files, "snapshot")
    parent_id = parent.snapshot_id if parent else None
    with write_manifest_list(VERSION, listing, number, parent_id, sequence, "deflate") as out:
        out.add_manifests(manifests)
    added = {"data-files": len(rows.files), "records": sum(file.rows for file in rows.files)}
    added["files-size"] = sum(file.bytes for file in rows.files)
    summary = {VERSION_KEY: str(sequence)}
    for name, amount in added.items():
        before = parent.summary[f"total-{name}"] if appends and parent and parent.summary else 0
        summary |= {f"added-{name}": str(amount), f"total-{name}": str(int(before or 0) + amount)}
    operation = Operation.OVERWRITE if manifests[0].deleted_files_count else Operation.APPEND
    return Snapshot.model_validate(
        {
            "snapshot_id": number,
            "parent_snapshot_id": parent_id,
            "sequence_number": sequence,
            "manifest_list": listing.location,
            "summary": Summary(operation, **summary),
            "schema_id": schema.schema_id,
        }
    )


def _data_file(
    folder: Location, schema: Schema, file: parquet_files.DataFile, partition: Record
) -> DataFile:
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
        partition=partition,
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
