"""Writing and reading a change table's files as CSV or JSON lines."""

import io
from collections.abc import Iterator, Sequence

import pyarrow as pa

from kron_spark.arrow import text
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.storage.location import Location

READ_BYTES = 2**23


def head(format: str, table: TableSpec) -> bytes:
    """What a file has before its rows."""
    return text.csv_header(table.schema.names).encode() if format == "csv" else b""


def lines(format: str, table: TableSpec, batch: pa.RecordBatch) -> Bytes:
    """A batch's rows as lines of text."""
    if format == "csv":
        return text.lines(*text.csv_cells(table.columns, batch.columns), separator=",")
    return text.lines(*text.json_objects(table.columns, batch.columns))


def read(
    format: str, table: TableSpec, file: Location, columns: Sequence[str] | None = None
) -> Iterator[pa.RecordBatch]:
    try:
        with file.open() as source:
            batches = _csv(table, source) if format == "csv" else _json(table, source)
            for batch in batches:
                yield batch.select(columns) if columns else batch
    except (OSError, pa.ArrowException) as error:
        raise RunFailed(f"{file} cannot be read: {error}") from error


def _as_text(table: TableSpec, type_id: TypeId) -> pa.Schema:
    """The table's schema, with text for a type that a reader does not know."""
    types = {}
    for field, column in zip(table.schema, table.columns, strict=True):
        types[field.name] = pa.string() if column.type.id is type_id else field.type
    return pa.schema(types)


def _block_bytes(table: TableSpec) -> int:
    """How much Arrow's CSV reader takes at once, which must be enough for any whole line."""
    return READ_BYTES + int(8 * sum(column.memory_bytes for column in table.columns))


def _csv(table: TableSpec, source: pa.NativeFile) -> Iterator[pa.RecordBatch]:
    from pyarrow import csv

    types = csv.ConvertOptions(
        column_types=_as_text(table, TypeId.VECTOR),
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    blocks = csv.ReadOptions(use_threads=False, block_size=_block_bytes(table))
    for batch in csv.open_csv(source, blocks, csv.ParseOptions(newlines_in_values=True), types):
        arrays = []
        for array, column in zip(batch.columns, table.columns, strict=False):
            if column.type.id is TypeId.VECTOR:
                array = text.compute("split_pattern", text.compute("ascii_trim", array, "[]"), ",")
            arrays.append(array)
        yield pa.record_batch(arrays, names=batch.schema.names[: len(arrays)])


def _json(table: TableSpec, source: pa.NativeFile) -> Iterator[pa.RecordBatch]:
    from pyarrow import json

    types = json.ParseOptions(_as_text(table, TypeId.DATE))
    reader = io.BufferedReader(source)
    while block := reader.read(READ_BYTES) + reader.readline():
        whole = json.ReadOptions(use_threads=False, block_size=len(block))
        yield from json.read_json(pa.BufferReader(block), whole, types).to_batches()
