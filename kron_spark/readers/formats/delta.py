"""A Delta table at its current version. Each data file is a task."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from kron_spark.core.errors import BadInput, require_extra
from kron_spark.readers.archives import streams
from kron_spark.readers.format import Columnar, Scan
from kron_spark.readers.formats import parquet
from kron_spark.readers.lakes.delta_log import AddedFile, current_snapshot, resolved
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location


class MappedColumn(NamedTuple):
    """How the log and the data files know a column, which may since have been renamed."""

    physical_name: str
    field_id: int | None  # With an id, the column's name in a data file does not count.


def open_table(root: Location) -> Columnar:
    with _naming_faults(root):
        snapshot = current_snapshot(root)
        fields = json.loads(snapshot.metadata["schemaString"])["fields"]
        columns = {field["name"]: _column(field, snapshot.column_mapping) for field in fields}
    files = snapshot.files.values()
    if any(file.deletion_vector for file in files):
        require_extra("delta", f"reading the deletion vectors of {root}", "pyroaring")
    scans = [Scan(partial(_read, root, columns, file), file.max_rows) for file in files]
    return Columnar(list(columns), scans)


@contextmanager
def _naming_faults(root: Location) -> Iterator[None]:
    """Turns the errors of a broken log into a `BadInput` that names the table."""
    try:
        yield
    except BadInput:
        raise
    except KeyError as error:
        cause = f"its log lacks the field {error}"
        raise BadInput(f"{root} is a Delta table that cannot be read: {cause}") from None
    except (OSError, ValueError, TypeError, AttributeError, pa.ArrowException) as error:
        raise BadInput(f"{root} is a Delta table that cannot be read: {error}") from None


def _column(field: Mapping[str, Any], mapping: str) -> MappedColumn:
    if mapping == "none":
        return MappedColumn(field["name"], None)
    field_id = field["metadata"]["delta.columnMapping.id"] if mapping == "id" else None
    return MappedColumn(field["metadata"]["delta.columnMapping.physicalName"], field_id)


def _read(
    root: Location, columns: Mapping[str, MappedColumn], file: AddedFile, names: Sequence[str]
) -> Iterator[pa.RecordBatch]:
    """Some columns of a data file, without its deleted rows."""
    batches = _all_rows(root, columns, file, names)
    if not file.deletion_vector:
        return batches
    from kron_spark.readers.lakes import deletion_vectors  # It needs the optional pyroaring.

    with _naming_faults(root):
        deleted = deletion_vectors.deleted_rows(root, file.deletion_vector)
    return deletion_vectors.without(deleted, batches)


def _all_rows(
    root: Location, columns: Mapping[str, MappedColumn], file: AddedFile, names: Sequence[str]
) -> Iterator[pa.RecordBatch]:
    """Some columns of a data file, deleted rows included."""
    values = {key: value or parquet.NULL_PARTITION for key, value in file.partition_values.items()}
    for stream in streams(resolved(root, file.path), ""):
        stored = _stored_names(stream, [columns[name] for name in names])
        for batch in parquet.columns(stream, values, stored):
            yield pa.record_batch(batch.columns, names=names)


def _stored_names(stream: Stream, columns: Sequence[MappedColumn]) -> list[str]:
    """The names that some columns have in a data file."""
    if all(column.field_id is None for column in columns):
        return [column.physical_name for column in columns]
    by_id = parquet.names_by_field_id(stream)
    if not by_id:
        raise BadInput(f"{stream.name} has no field ids, by which its Delta table maps columns")
    return [by_id.get(column.field_id, column.physical_name) for column in columns]
