"""The metadata of an Iceberg table that needs no catalog, laid out as Hadoop tables are."""

import io
import uuid
from itertools import count
from typing import Final

import pyarrow as pa
from pyiceberg import types
from pyiceberg.io import InputFile, OutputFile, OutputStream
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
from pyiceberg.table.metadata import new_table_metadata
from pyiceberg.table.snapshots import Operation, Snapshot, Summary
from pyiceberg.table.sorting import UNSORTED_SORT_ORDER
from pyiceberg.table.update import AddSnapshotUpdate, SetSnapshotRefUpdate, update_table_metadata
from pyiceberg.typedef import Record

from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Table

VERSION: Final = 2
TYPES: dict[pa.DataType, types.IcebergType] = {
    pa.int64(): types.LongType(),
    pa.float64(): types.DoubleType(),
    pa.string(): types.StringType(),
    pa.timestamp("us", tz="UTC"): types.TimestamptzType(),
}


class _Buffer(io.BytesIO):
    """A buffer that stays readable after PyIceberg closes it."""

    def close(self) -> None:
        """Does nothing, since the content is still needed."""


class _InMemory(OutputFile):
    """A metadata file that is held in memory, to be written as every other file is."""

    def __init__(self, folder: Location, purpose: str) -> None:
        self.name, self.content = f"kron-{purpose}-{uuid.uuid4()}.avro", _Buffer()
        super().__init__(str(folder / "metadata" / self.name))

    def __len__(self) -> int:
        return len(self.content.getvalue())

    def exists(self) -> bool:
        return len(self) > 0

    def create(self, overwrite: bool = False) -> OutputStream:
        return self.content

    def to_input_file(self) -> InputFile:
        raise io.UnsupportedOperation("this file is only written")


def log_files(folder: Location, schema: pa.Schema, table: Table) -> dict[str, bytes]:
    """The metadata files of a table whose one snapshot adds the data files."""
    empty = new_table_metadata(_schema(schema), UNPARTITIONED, UNSORTED_SORT_ORDER, str(folder))
    properties = {
        # The files carry no field ids, so that they are the same in every format.
        "schema.name-mapping.default": empty.schema().name_mapping.model_dump_json(),
        # Iceberg's vectorised reader has not always known Parquet's delta encoding.
        "read.parquet.vectorization.enabled": "false",
    }
    snapshot_id = empty.new_snapshot_id()
    manifest, manifests = _InMemory(folder, "manifest"), _InMemory(folder, "snapshot")
    with write_manifest(
        VERSION, UNPARTITIONED, empty.schema(), manifest, snapshot_id, "deflate"
    ) as out:
        for file in table.files:
            data = DataFile.from_args(
                content=DataFileContent.DATA,
                file_path=str(folder / file.name),
                file_format=FileFormat.PARQUET,
                partition=Record(),
                record_count=file.rows,
                file_size_in_bytes=file.bytes,
            )
            added = ManifestEntryStatus.ADDED
            out.add(ManifestEntry.from_args(status=added, snapshot_id=snapshot_id, data_file=data))
    with write_manifest_list(VERSION, manifests, snapshot_id, None, 1, "deflate") as listing:
        listing.add_manifests([out.to_manifest_file()])

    totals = {"data-files": len(table.files), "records": table.rows, "files-size": table.bytes}
    summary = {f"{k}-{name}": str(n) for k in ("added", "total") for name, n in totals.items()}
    snapshot = Snapshot.model_validate(
        {
            "snapshot_id": snapshot_id,
            "sequence_number": 1,
            "manifest_list": manifests.location,
            "summary": Summary(Operation.APPEND, **summary),
            "schema_id": empty.current_schema_id,
        }
    )
    main = {"ref_name": "main", "type": "branch", "snapshot_id": snapshot_id}
    updates = (AddSnapshotUpdate(snapshot=snapshot), SetSnapshotRefUpdate.model_validate(main))
    metadata = update_table_metadata(empty.model_copy(update={"properties": properties}), updates)
    return {file.name: file.content.getvalue() for file in (manifest, manifests)} | {
        "version-hint.text": b"1",
        "v1.metadata.json": metadata.model_dump_json().encode(),
    }


def _schema(schema: pa.Schema) -> Schema:
    ids = count(1)

    def converted(kind: pa.DataType) -> types.IcebergType:
        if pa.types.is_list(kind):
            element = converted(kind.value_type)
            return types.ListType(element_id=next(ids), element=element, element_required=False)
        return TYPES[kind]

    # Optional, because Spark's writer marks every column so.
    fields = (
        types.NestedField(next(ids), f.name, converted(f.type), required=False) for f in schema
    )
    return Schema(*fields)
