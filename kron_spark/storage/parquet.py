"""Writing and reading one Parquet file of a table.

Ids are delta-encoded and nothing is compressed: on sorted ids that is both smaller and several
times faster than PyArrow's defaults. The footer holds the checksum of the file's rows.
"""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.arrays import grouped
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.storage.location import Location

CHECKSUM_KEY = "kron_spark.checksum"
ROW_GROUP_ROWS = 2**20
ROW_GROUP_BYTES = 2**24  # in memory
VALUES_AT_ONCE = 2**16
READ_ROWS = 2**19


@dataclass(frozen=True)
class DataFile:
    """A finished file's name, row count, size and checksum."""

    name: str
    rows: int
    bytes: int
    checksum: int


def writer_options(schema: pa.Schema, dictionary: Sequence[str] = ()) -> dict[str, Any]:
    """The settings of PyArrow's writer. `dictionary` names the columns with few values."""
    leaves = {
        field.name: (f"{field.name}.list.element", field.type.value_type)
        if pa.types.is_list(field.type)
        else (field.name, field.type)
        for field in schema
    }
    integers = [path for path, kind in leaves.values() if kind == pa.int64()]
    options = {
        "compression": "none",
        "use_dictionary": [leaves[name][0] for name in dictionary if name in leaves],
        "column_encoding": dict.fromkeys(integers, "DELTA_BINARY_PACKED"),
        "write_statistics": schema.names[:1],  # lets readers skip to a range of ids
        "write_batch_size": VALUES_AT_ONCE,
    }
    if "max_rows_per_page" in inspect.signature(pq.ParquetWriter.__init__).parameters:
        options["max_rows_per_page"] = ROW_GROUP_ROWS
    return options


def writing(
    file: Location, table: TableSpec, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Passes the batches on, and writes them to a file that appears after the last."""
    total = 0

    def summed() -> Iterator[pa.RecordBatch]:
        nonlocal total
        for batch in batches:
            total += checksum(batch)  # while it is still in cache
            yield batch

    schema = table.file_schema
    options = writer_options(schema, table.dictionary_columns)
    with file.creating() as sink, pq.ParquetWriter(sink, schema, **options) as writer:
        for group in grouped(summed(), ROW_GROUP_ROWS, ROW_GROUP_BYTES):
            rows = pa.Table.from_batches(group, schema)
            writer.write_table(rows, row_group_size=len(rows))
            yield from group
        writer.add_key_value_metadata({CHECKSUM_KEY: f"{total % MODULUS:016x}"})


def read_data_file(file: Location) -> DataFile | None:
    """A file's description from its footer; None if it is cut short, or Spark wrote it."""
    with file.open() as source:
        try:
            footer = pq.read_metadata(source)
        except pa.ArrowInvalid:
            return None
        if CHECKSUM_KEY.encode() not in (footer.metadata or {}):
            return None
        total = int(footer.metadata[CHECKSUM_KEY.encode()], 16)
        return DataFile(file.name, footer.num_rows, source.size(), total)


def read(file: Location, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
    try:
        with file.open() as source:
            reader = pq.ParquetFile(source)
            for group in range(reader.num_row_groups):
                yield from reader.iter_batches(READ_ROWS, [group], columns, use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise RunFailed(f"{file} cannot be read: {error}") from error
