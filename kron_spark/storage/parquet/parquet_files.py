"""Writing and reading one Parquet file of a table.

By default ids are delta-encoded and nothing is compressed: on sorted ids that is both smaller and
several times faster than PyArrow's defaults. The footer holds the checksum of the file's rows.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.storage.location import Location
from kron_spark.storage.options import FileOptions
from kron_spark.storage.parquet.writer import ParquetWriter

CHECKSUM_KEY = "kron_spark.checksum"
ROW_GROUP_ROWS = 2**20
ROW_GROUP_BYTES = 2**24  # in memory
READ_ROWS = 2**19


@dataclass(frozen=True)
class DataFile:
    """A finished file's name, row count, size and checksum."""

    name: str
    rows: int
    bytes: int
    checksum: int
    # The first column's least and greatest value, for a lake's log. The manifest omits them.
    bounds: tuple[int, int] | None = field(default=None, compare=False)


@contextmanager
def creating(
    file: Location, table: TableSpec, options: FileOptions | None = None
) -> Iterator[Callable[[pa.RecordBatch], None]]:
    """A function that adds a batch to a new file, which appears when the `with` body ends."""
    total = rows = size = 0

    def write(batch: pa.RecordBatch) -> None:
        nonlocal total, rows, size
        total += checksum(batch)
        writer.write(batch)
        rows += len(batch)
        size += batch.nbytes
        if rows >= ROW_GROUP_ROWS or size >= ROW_GROUP_BYTES:
            writer.end_row_group()
            rows = size = 0

    with file.creating() as sink:
        writer = ParquetWriter(
            sink, table.file_schema, table.dictionary_columns, options or FileOptions()
        )
        yield write
        writer.close({CHECKSUM_KEY: f"{total % MODULUS:016x}"})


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
        return DataFile(file.name, footer.num_rows, source.size(), total, _bounds(footer))


def _bounds(footer: pq.FileMetaData) -> tuple[int, int] | None:
    """The least and the greatest value of the first column, if every row group states them."""
    groups = [footer.row_group(i).column(0).statistics for i in range(footer.num_row_groups)]
    if not groups or not all(group and group.has_min_max for group in groups):
        return None
    return min(group.min for group in groups), max(group.max for group in groups)


def read(file: Location, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
    """The batches of a Parquet file. Raises `RunFailed` if the file cannot be read."""
    try:
        with file.open() as source:
            reader = pq.ParquetFile(source)
            for group in range(reader.num_row_groups):
                yield from reader.iter_batches(READ_ROWS, [group], columns, use_threads=False)
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise RunFailed(f"{file} cannot be read: {error}") from error
