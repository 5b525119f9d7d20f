"""Parquet. The keys of Hive's partitions, as in `src=7/`, count as columns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.schemas import UNDIRECTED
from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import TableSample, choose, named_ends
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.ids import pieces_of, weight_column
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import SAMPLE_ROWS, Stream
from kron_spark.storage.parquet.parquet_files import READ_ROWS

NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
FIELD_ID = b"PARQUET:field_id"


@contextmanager
def _opened(stream: Stream) -> Iterator[pq.ParquetFile]:
    try:
        with stream.seekable() as source:
            # Spark's INT96 times would overflow as nanoseconds, before 1677 and after 2262.
            yield pq.ParquetFile(source, coerce_int96_timestamp_unit="us")
    except (OSError, UnicodeError, OverflowError, pa.ArrowException) as error:
        raise BadInput(f"{stream.name} is not a Parquet edge list: {error}") from None


def _batches(
    file: pq.ParquetFile, partitions: Mapping[str, str], names: Sequence[str], rows: int
) -> Iterator[pa.RecordBatch]:
    """Some columns in batches of `rows`. A column that is not stored has its partition's value."""
    stored = [name for name in names if name in file.schema_arrow.names]
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(rows, [group], stored, use_threads=False):
            columns = []
            for name in names:
                if name in stored:
                    columns.append(batch.column(batch.schema.names.index(name)))
                else:
                    columns.append(_repeated(partitions.get(name, NULL_PARTITION), len(batch)))
            yield pa.record_batch(columns, names=names)


def _repeated(value: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(None if value == NULL_PARTITION else value, pa.string()), count)


def _sample(file: pq.ParquetFile, partitions: Mapping[str, str], name: str) -> pa.Array:
    """The first values of a column."""
    first_batch = next(_batches(file, partitions, [name], SAMPLE_ROWS), None)
    return pa.nulls(0) if first_batch is None else first_batch.column(0)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    with _opened(stream) as file:
        stored = file.schema_arrow.names
        names = (*stored, *(key for key in stream.partitions if key not in stored))
        if like and (like.format, like.names) == ("parquet", names):
            return like
        if any(name.startswith("_graphAr") for name in names):
            raise BadInput(f"{stream.name} is a chunk of GraphAr (graphar), which cannot be read")
        table = TableSample.of_arrow(stream.name, names, partial(_sample, file, stream.partitions))
        if not (options.columns or named_ends(table)):
            id_keys = [key for key in names[len(stored) :] if naming.may_hold_ids(key)]
            if id_keys:
                table.refuse(f"is in partitions by {id_keys[0]}, which may be an id")
        layout = table.layout("parquet", choose(table, options))
        marks = b"".join((file.metadata.metadata or {}).values()).replace(b" ", b"")
        return replace(layout, says_undirected=f'"{UNDIRECTED}":true'.encode() in marks)


def columns(
    stream: Stream, partitions: Mapping[str, str], names: Sequence[str]
) -> Iterator[pa.RecordBatch]:
    """Some columns of a file. One that it lacks, as an old file of a table may, is null."""
    with _opened(stream) as file:
        yield from _batches(file, partitions, names, READ_ROWS)


def names_and_rows(stream: Stream) -> tuple[list[str], int]:
    """A file's column names, with its partitions' keys, and its number of rows."""
    with _opened(stream) as file:
        names = dict.fromkeys([*file.schema_arrow.names, *stream.partitions])
        return list(names), file.metadata.num_rows


def names_by_field_id(stream: Stream) -> dict[int | None, str]:
    """The names of those columns that have a field id."""
    with _opened(stream) as file:
        fields = [field for field in file.schema_arrow if FIELD_ID in (field.metadata or {})]
    return {int(field.metadata[FIELD_ID]): field.name for field in fields}


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    ends = layout.columns or ()
    names = [end if isinstance(end, str) else layout.names[end - 1] for end in ends]
    names += [layout.names[place] for place in weight_column(layout.names, layout.in_full)]
    return pieces_of(stream.name, columns(stream, stream.partitions, names))


FORMAT = InputFormat(
    lambda stream: stream.start.startswith(b"PAR1"), _describe, _read, ("columns",), in_parts=True
)
