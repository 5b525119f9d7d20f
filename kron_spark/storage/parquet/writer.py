"""A Parquet writer that encodes ids and 64-bit numbers itself, and leaves the rest to PyArrow.

Lists of such numbers are written here too. PyArrow never splits a list over pages, and needs
several times the size of a hub's list in memory to write that list.

PyArrow also writes the schema, into an empty file whose footer is then filled in. Field ids and
enum values are those of the format's parquet.thrift.
"""

import inspect
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from io import BytesIO, RawIOBase
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow import arrays
from kron_spark.core.sorting import extremes
from kron_spark.storage.options import FileOptions
from kron_spark.storage.parquet import page_encoder, thrift
from kron_spark.storage.parquet.page_encoder import Page
from kron_spark.storage.parquet.thrift import Field, Struct, Type, list_of

MAGIC = b"PAR1"
FOOTER_END = struct.Struct("<I4s")  # the footer's length, and the magic
VALUES_AT_ONCE = 2**16
MAX_PAGE_ROWS = 2**20
# For every file that PyArrow writes for us. Its own default is 2.0 from PyArrow 27 on, and some
# readers fail on those pages, or misread them.
DATA_PAGE_VERSION = "1.0"
WORD_TYPES = (pa.float64(), pa.timestamp("us", tz="UTC"))

INT64 = 2
DOUBLE = 5
DATA_PAGE = 0
CODECS = {"none": 0, "snappy": 1, "gzip": 2, "zstd": 6}
PLAIN = 0
RLE = 3
DELTA_BINARY_PACKED = 5
FILE_ROWS, FILE_ROW_GROUPS = 3, 4  # in FileMetaData
GROUP_COLUMNS = 1  # in RowGroup
CHUNK_OFFSET, CHUNK_METADATA = 2, 3  # in ColumnChunk
CHUNK_RAW_BYTES, CHUNK_STATISTICS, PAGE_OFFSETS = 6, 12, (9, 10, 11)  # in ColumnMetaData


class ParquetWriter:
    """Writes batches to a sink, in row groups that the caller ends.

    Only the first column has statistics, which let readers skip to a range of ids.
    """

    def __init__(
        self,
        sink: pa.NativeFile,
        schema: pa.Schema,
        dictionary: Sequence[str],
        options: FileOptions,
    ) -> None:
        self._sink = sink
        self._schema = schema
        self._dictionary = dictionary
        self._plain = options.plain
        self._codec = options.codec
        self._is_id = [_has_words(field, [pa.int64()]) for field in schema]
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
                pieces += _list_pages(column, self._plain)
            else:
                pieces += page_encoder.id_pages(arrays.to_numpy(column), self._plain)
        if len(batch) and self._is_id[0] and batch.schema.types[0] == pa.int64():
            self._bounds += extremes(arrays.to_numpy(batch.column(0)))

    def end_row_group(self) -> None:
        """Writes the rows that were added since the last row group, if there are any."""
        if not self._rows:
            return
        start = self._sink.tell()
        chunks: list[Struct] = []
        for is_encoded_here, run in groupby(range(len(self._schema)), self._is_encoded_here):
            indices = list(run)
            if is_encoded_here:
                chunks += map(self._write_column, indices)
            else:
                chunks += self._write_with_pyarrow(indices)
        sizes = (chunk[CHUNK_METADATA].value[CHUNK_RAW_BYTES].value for chunk in chunks)
        self._row_groups.append(
            {
                GROUP_COLUMNS: list_of(Type.STRUCT, chunks),
                2: Field(Type.I64, sum(sizes)),  # total_byte_size
                3: Field(Type.I64, self._rows),  # num_rows
                5: Field(Type.I64, start),  # file_offset
                6: Field(Type.I64, self._sink.tell() - start),  # total_compressed_size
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

    def _is_encoded_here(self, index: int) -> bool:
        """Whether a column has ids or other 64-bit numbers, or lists of them."""
        return self._is_id[index] or _has_words(self._schema.field(index))

    def _write_column(self, index: int) -> Struct:
        """Writes a column's pages, and returns its ColumnChunk."""
        field = self._schema.field(index)
        pages: Iterable[Any] = self._columns[index]
        encoding = DELTA_BINARY_PACKED if self._is_id[index] and not self._plain else PLAIN
        if not self._is_id[index]:
            pages = (page for column in pages for page in _plain_pages(column))
        start = self._sink.tell()
        levels = 0
        saved_bytes = 0
        for page in pages:
            body = page.body if self._codec == "none" else pa.compress(page.body, self._codec)
            self._sink.write(thrift.encode(_page_header(page, encoding, len(body))))
            self._sink.write(body)
            levels += page.levels
            saved_bytes += len(page.body) - len(body)
        size = self._sink.tell() - start
        metadata = {
            1: Field(Type.I32, DOUBLE if _member(field).type == pa.float64() else INT64),  # type
            2: list_of(Type.I32, [RLE, encoding]),  # encodings
            3: list_of(Type.BINARY, [name.encode() for name in _path(field)]),
            4: Field(Type.I32, CODECS[self._codec]),
            5: Field(Type.I64, levels),  # num_values
            CHUNK_RAW_BYTES: Field(Type.I64, size + saved_bytes),
            7: Field(Type.I64, size),  # total_compressed_size
            9: Field(Type.I64, start),  # data_page_offset
        }
        if index == 0 and self._bounds:
            metadata[CHUNK_STATISTICS] = _statistics(min(self._bounds), max(self._bounds))
        return {CHUNK_OFFSET: Field(Type.I64, 0), CHUNK_METADATA: Field(Type.STRUCT, metadata)}

    def _write_with_pyarrow(self, indices: Sequence[int]) -> list[Struct]:
        """Has PyArrow write neighbouring columns, and returns their ColumnChunks.

        PyArrow writes the columns as a file of one row group. Only its pages go to the sink.
        """
        # A column of texts may come dictionary-encoded already.
        schema = pa.schema(
            [self._schema.field(i).with_type(self._columns[i][0].type) for i in indices]
        )
        table = pa.table([pa.chunked_array(self._columns[i]) for i in indices], schema=schema)
        shift = self._sink.tell() - len(MAGIC)
        rest = BytesIO()
        relay = _Relay(rest)
        options = _arrow_options(schema, self._dictionary)
        with pq.ParquetWriter(relay, schema, compression=self._codec, **options) as writer:
            relay.target = self._sink
            try:
                writer.write_table(table, row_group_size=len(table))
            finally:
                relay.target = rest
        [row_group] = _footer_of(rest.getvalue())[FILE_ROW_GROUPS].value.value
        chunks: list[Struct] = row_group[GROUP_COLUMNS].value.value
        for chunk in chunks:
            chunk[CHUNK_OFFSET] = Field(Type.I64, 0)
            metadata = chunk[CHUNK_METADATA].value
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


def _member(field: pa.Field) -> pa.Field:
    """The field of a list's members, or the field itself if it is not a list."""
    return field.type.value_field if pa.types.is_list(field.type) else field


def _has_words(field: pa.Field, types: Sequence[pa.DataType] = WORD_TYPES) -> bool:
    """Whether a column holds values of one of these types, or lists of them, and no nulls."""
    return _member(field).type in types and not field.nullable and not _member(field).nullable


def _plain_pages(column: pa.Array) -> Iterable[Page]:
    """The pages of a column of 64-bit numbers, or of lists of them, in the PLAIN encoding."""
    if pa.types.is_list(column.type):
        return _list_pages(column, plain=True)
    words = arrays.to_numpy(column)
    pieces = np.split(words, range(page_encoder.PAGE_VALUES, len(words), page_encoder.PAGE_VALUES))
    return (Page(len(some), some.view(np.uint8)) for some in pieces if len(some))


def _list_pages(lists: pa.ListArray, plain: bool) -> Iterator[Page]:
    return page_encoder.list_pages(arrays.offsets_of(lists), arrays.to_numpy(lists.values), plain)


def _path(field: pa.Field) -> list[str]:
    """A column's `path_in_schema`."""
    return [field.name, "list", "element"] if pa.types.is_list(field.type) else [field.name]


def _arrow_options(schema: pa.Schema, dictionary: Sequence[str]) -> dict[str, Any]:
    options = {
        "use_dictionary": [".".join(_path(field)) for field in schema if field.name in dictionary],
        "write_statistics": False,
        "write_batch_size": VALUES_AT_ONCE,
        "store_schema": False,
        "data_page_version": DATA_PAGE_VERSION,
    }
    if "max_rows_per_page" in inspect.signature(pq.ParquetWriter.__init__).parameters:
        options["max_rows_per_page"] = MAX_PAGE_ROWS
    return options


def _footer_of(file: bytes) -> Struct:
    """The FileMetaData of a Parquet file, from bytes that end where the file ends."""
    length, _ = FOOTER_END.unpack(file[-FOOTER_END.size :])
    return thrift.decode(BytesIO(file[-FOOTER_END.size - length :]))


def _page_header(page: Page, encoding: int, stored_bytes: int) -> Struct:
    levels = Field(Type.I32, RLE)
    data_page = {
        1: Field(Type.I32, page.levels),  # num_values
        2: Field(Type.I32, encoding),
        3: levels,  # definition_level_encoding
        4: levels,  # repetition_level_encoding
    }
    return {
        1: Field(Type.I32, DATA_PAGE),
        2: Field(Type.I32, len(page.body)),  # uncompressed_page_size
        3: Field(Type.I32, stored_bytes),  # compressed_page_size
        5: Field(Type.STRUCT, data_page),
    }


def _statistics(least: int, most: int) -> Field:
    """Statistics, with the bounds both in the fields that old readers know and in the new ones."""
    low, high = (Field(Type.BINARY, struct.pack("<q", bound)) for bound in (least, most))
    null_count = Field(Type.I64, 0)
    is_exact = Field(Type.TRUE)
    fields = {
        1: high,  # max
        2: low,  # min
        3: null_count,
        5: high,  # max_value
        6: low,  # min_value
        7: is_exact,  # is_max_value_exact
        8: is_exact,  # is_min_value_exact
    }
    return Field(Type.STRUCT, fields)
