"""A Parquet writer that encodes the id columns itself, and leaves every other to PyArrow.

PyArrow also writes the schema, into an empty file whose footer is then filled in. Field ids and
enum values are those of the format's parquet.thrift.
"""

import inspect
import struct
from collections.abc import Mapping, Sequence
from io import BytesIO, RawIOBase
from itertools import groupby
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow import arrays
from kron_spark.core.sorting import extremes
from kron_spark.storage import thrift
from kron_spark.storage.page_encoder import Page, id_pages, list_pages
from kron_spark.storage.thrift import Field, Struct, Type, list_of

MAGIC = b"PAR1"
FOOTER_END = struct.Struct("<I4s")  # the footer's length, and the magic
VALUES_AT_ONCE = 2**16
MAX_PAGE_ROWS = 2**20

INT64, UNCOMPRESSED, DATA_PAGE, RLE, DELTA_BINARY_PACKED = 2, 0, 0, 3, 5
FILE_ROWS, FILE_ROW_GROUPS = 3, 4  # in FileMetaData
GROUP_COLUMNS = 1  # in RowGroup
CHUNK_OFFSET, CHUNK_METADATA = 2, 3  # in ColumnChunk
CHUNK_STATISTICS, PAGE_OFFSETS = 12, (9, 10, 11)  # in ColumnMetaData


class ParquetWriter:
    """Writes batches to a sink, in row groups that the caller ends.

    Only the first column has statistics, which let readers skip to a range of ids.
    """

    def __init__(self, sink: pa.NativeFile, schema: pa.Schema, dictionary: Sequence[str]) -> None:
        self._sink, self._schema, self._dictionary = sink, schema, dictionary
        self._is_id = [_is_id_column(field) for field in schema]
        self._row_groups: list[Struct] = []
        self._file_rows = 0
        self._start_row_group()
        sink.write(MAGIC)

    def write(self, batch: pa.RecordBatch) -> None:
        """Adds rows to the row group. Ids are encoded at once, while they are in cache."""
        self._rows += len(batch)
        for pieces, column, is_id in zip(self._columns, batch.columns, self._is_id, strict=True):
            if not is_id:
                pieces.append(column)
            elif pa.types.is_list(column.type):
                pieces += list_pages(arrays.offsets_of(column), arrays.to_numpy(column.values))
            else:
                pieces += id_pages(arrays.to_numpy(column))
        if len(batch) and self._is_id[0] and batch.schema.types[0] == pa.int64():
            self._bounds += extremes(arrays.to_numpy(batch.column(0)))

    def end_row_group(self) -> None:
        if not self._rows:
            return
        start = self._sink.tell()
        chunks: list[Struct] = []
        for is_id, run in groupby(range(len(self._schema)), self._is_id.__getitem__):
            indices = list(run)
            chunks += map(self._write_ids, indices) if is_id else self._write_others(indices)
        size = Field(Type.I64, self._sink.tell() - start)
        self._row_groups.append(
            {
                GROUP_COLUMNS: list_of(Type.STRUCT, chunks),
                2: size,  # total_byte_size
                3: Field(Type.I64, self._rows),  # num_rows
                5: Field(Type.I64, start),  # file_offset
                6: size,  # total_compressed_size
            }
        )
        self._file_rows += self._rows
        self._start_row_group()

    def close(self, metadata: Mapping[str, str]) -> None:
        """Writes the footer, with some more key-value metadata."""
        self.end_row_group()
        empty = BytesIO()
        with pq.ParquetWriter(empty, self._schema) as writer:
            writer.add_key_value_metadata(metadata)
        footer = _footer_of(empty.getvalue())
        footer[FILE_ROWS] = Field(Type.I64, self._file_rows)
        footer[FILE_ROW_GROUPS] = list_of(Type.STRUCT, self._row_groups)
        encoded = thrift.encode(footer)
        self._sink.write(encoded + FOOTER_END.pack(len(encoded), MAGIC))

    def _start_row_group(self) -> None:
        self._columns: list[list[Any]] = [[] for _ in self._schema]  # pages, or Arrow arrays
        self._bounds: list[int] = []
        self._rows = 0

    def _write_ids(self, index: int) -> Struct:
        """Writes an id column's pages, and returns its ColumnChunk."""
        start, pages = self._sink.tell(), self._columns[index]
        for page in pages:
            self._sink.write(thrift.encode(_page_header(page)))
            self._sink.write(page.body)
        size = Field(Type.I64, self._sink.tell() - start)
        metadata = {
            1: Field(Type.I32, INT64),  # type
            2: list_of(Type.I32, [RLE, DELTA_BINARY_PACKED]),  # encodings
            3: list_of(Type.BINARY, [name.encode() for name in _path(self._schema.field(index))]),
            4: Field(Type.I32, UNCOMPRESSED),  # codec
            5: Field(Type.I64, sum(page.levels for page in pages)),  # num_values
            6: size,  # total_uncompressed_size
            7: size,  # total_compressed_size
            9: Field(Type.I64, start),  # data_page_offset
        }
        if index == 0 and self._bounds:
            metadata[CHUNK_STATISTICS] = _statistics(min(self._bounds), max(self._bounds))
        return {CHUNK_OFFSET: Field(Type.I64, 0), CHUNK_METADATA: Field(Type.STRUCT, metadata)}

    def _write_others(self, indices: Sequence[int]) -> list[Struct]:
        """Has PyArrow write neighbouring columns, and returns their ColumnChunks.

        It writes them as a file of one row group, of which only the pages go to the sink.
        """
        schema = pa.schema([self._schema.field(index) for index in indices])
        table = pa.table([pa.chunked_array(self._columns[i]) for i in indices], schema=schema)
        shift, rest = self._sink.tell() - len(MAGIC), BytesIO()
        relay = _Relay(rest)
        with pq.ParquetWriter(relay, schema, **_arrow_options(schema, self._dictionary)) as writer:
            relay.target = self._sink
            try:
                writer.write_table(table, row_group_size=len(table))
            finally:
                relay.target = rest
        [row_group] = _footer_of(rest.getvalue())[FILE_ROW_GROUPS].value.value
        chunks: list[Struct] = row_group[GROUP_COLUMNS].value.value
        for chunk in chunks:
            chunk[CHUNK_OFFSET], metadata = Field(Type.I64, 0), chunk[CHUNK_METADATA].value
            for offset in metadata.keys() & PAGE_OFFSETS:
                metadata[offset] = Field(Type.I64, metadata[offset].value + shift)
        return chunks


class _Relay(RawIOBase):
    """A file that passes what is written on to a target, which can be switched."""

    def __init__(self, target: Any) -> None:
        self.target = target

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return int(self.target.write(data))


def _is_id_column(field: pa.Field) -> bool:
    """Whether a column holds 64-bit integers or lists of them, and no nulls."""
    member = field.type.value_field if pa.types.is_list(field.type) else field
    return member.type == pa.int64() and not field.nullable and not member.nullable


def _path(field: pa.Field) -> list[str]:
    return [field.name, "list", "element"] if pa.types.is_list(field.type) else [field.name]


def _arrow_options(schema: pa.Schema, dictionary: Sequence[str]) -> dict[str, Any]:
    options = {
        "compression": "none",
        "use_dictionary": [".".join(_path(field)) for field in schema if field.name in dictionary],
        "write_statistics": False,
        "write_batch_size": VALUES_AT_ONCE,
        "store_schema": False,
    }
    if "max_rows_per_page" in inspect.signature(pq.ParquetWriter.__init__).parameters:
        options["max_rows_per_page"] = MAX_PAGE_ROWS
    return options


def _footer_of(file: bytes) -> Struct:
    length, _ = FOOTER_END.unpack(file[-FOOTER_END.size :])
    return thrift.decode(BytesIO(file[-FOOTER_END.size - length :]))


def _page_header(page: Page) -> Struct:
    size, levels = Field(Type.I32, len(page.body)), Field(Type.I32, RLE)
    data_page = {
        1: Field(Type.I32, page.levels),  # num_values
        2: Field(Type.I32, DELTA_BINARY_PACKED),  # encoding
        3: levels,  # definition_level_encoding
        4: levels,  # repetition_level_encoding
    }
    return {1: Field(Type.I32, DATA_PAGE), 2: size, 3: size, 5: Field(Type.STRUCT, data_page)}


def _statistics(least: int, most: int) -> Field:
    """Statistics, with the bounds both in the fields that old readers know and in the new ones."""
    low, high = (Field(Type.BINARY, struct.pack("<q", bound)) for bound in (least, most))
    null_count, is_exact = Field(Type.I64, 0), Field(Type.TRUE)
    fields = {1: high, 2: low, 3: null_count, 5: high, 6: low, 7: is_exact, 8: is_exact}
    return Field(Type.STRUCT, fields)
