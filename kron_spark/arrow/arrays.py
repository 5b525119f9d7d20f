"""Conversions between NumPy and Arrow without a copy.

`pyarrow.array` would import pandas, which is slow.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from kron_spark.core.jit import Bytes, Ints, Mask

Batches = Iterable[pa.RecordBatch]


def to_arrow(values: NDArray[Any], kind: pa.DataType | None = None) -> pa.Array:
    """A NumPy array as an Arrow array without nulls. Only booleans are copied."""
    kind = kind or pa.from_numpy_dtype(values.dtype)
    data = np.packbits(values, bitorder="little") if kind == pa.bool_() else values
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])


def with_nulls(array: pa.Array, is_valid: Mask) -> pa.Array:
    """The array with a null wherever `is_valid` is false. The array must not be a slice."""
    validity = pa.py_buffer(np.packbits(is_valid, bitorder="little"))
    if pa.types.is_list(array.type):  # Parquet wants a null list to be empty.
        places = pa.Array.from_buffers(
            pa.int64(), len(array), [validity, pa.py_buffer(np.arange(len(array)))]
        )
        return array.take(places)
    return pa.Array.from_buffers(array.type, len(array), [validity, *array.buffers()[1:]])


def valid(array: pa.Array) -> Mask:
    """Whether each value is not null."""
    return bits(array, 0) if array.null_count else np.ones(len(array), bool)


def bits(array: pa.Array, buffer: int = 1) -> Mask:
    """The values of an array of booleans; with `buffer=0`, any array's validity bits."""
    packed = _view(array.buffers()[buffer], np.uint8)
    unpacked = np.unpackbits(packed, count=array.offset + len(array), bitorder="little")
    return unpacked[array.offset :].view(bool)


def to_numpy(array: pa.Array, dtype: DTypeLike = np.int64) -> NDArray[Any]:
    """The values of a fixed-width array, viewed as `dtype`. A null's value is arbitrary."""
    return _view(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def texts(offsets: NDArray[Any], data: NDArray[Any], kind: pa.DataType | None = None) -> pa.Array:
    """The string or binary array whose value i is the bytes `data[offsets[i]:offsets[i + 1]]`."""
    buffers = [None, pa.py_buffer(_as_int32(offsets)), pa.py_buffer(data)]
    return pa.Array.from_buffers(kind or pa.string(), len(offsets) - 1, buffers)


def words(members: Sequence[str]) -> pa.Array:
    """A string array of Python strings."""
    encoded = [member.encode() for member in members]
    return texts(np.cumsum([0, *map(len, encoded)]), np.frombuffer(b"".join(encoded), np.uint8))


def lists(offsets: Ints, members: pa.Array, kind: pa.DataType | None = None) -> pa.Array:
    """The list array whose list i is `members[offsets[i]:offsets[i + 1]]`."""
    return pa.ListArray.from_arrays(to_arrow(_as_int32(offsets)), members, type=kind)


def offsets_of(array: pa.Array) -> Ints:
    """The offsets of a list, text or binary array: where each value starts, and the last ends."""
    if len(array) == 0:
        return np.zeros(1, np.int64)
    large = str(array.type).startswith("large_")
    offsets = _view(array.buffers()[1], np.int64 if large else np.int32)
    return offsets[array.offset : array.offset + len(array) + 1].astype(np.int64)


def data_of(array: pa.Array) -> Bytes:
    """The bytes that a text or binary array's offsets point into."""
    return _view(array.buffers()[2], np.uint8)


def merged(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    """One batch with the rows of all the batches, of which there must be at least one."""
    if len(batches) == 1:
        return batches[0]
    columns = zip(*(batch.columns for batch in batches), strict=True)
    return pa.record_batch(list(map(pa.concat_arrays, columns)), schema=batches[0].schema)


def has_words(field: pa.Field) -> bool:
    """Whether a column's values are 64 bits each, and never null."""
    return pa.types.is_primitive(field.type) and field.type.bit_width == 64 and not field.nullable


def concatenated(
    pieces: Iterable[Sequence[pa.Array]], length: int, fields: Sequence[pa.Field]
) -> list[pa.Array]:
    """Columns of `length` values, from their consecutive pieces.

    A column that `has_words` is filled as the pieces come, so that it is never held twice.
    """
    pieces = iter(pieces)
    first = next(pieces)
    if len(first[0]) == length:
        return list(first)
    filled = [np.empty(length if has_words(field) else 0, np.int64) for field in fields]
    held: list[list[pa.Array]] = [[] for _ in first]
    done = 0
    for columns in chain([first], pieces):
        for column, values, parts in zip(columns, filled, held, strict=True):
            if len(values):
                values[done : done + len(column)] = to_numpy(column)
            else:
                parts.append(column)
        done += len(columns[0])
    return [
        pa.concat_arrays(parts) if parts else to_arrow(values, column.type)
        for column, values, parts in zip(first, filled, held, strict=True)
    ]


def has_columns(schema: pa.Schema, batch: pa.RecordBatch) -> bool:
    """Whether a batch has a schema's column names, and nulls only in the nullable columns."""
    if batch.schema.names != schema.names:
        return False
    pairs = zip(schema, batch.columns, strict=True)
    return all(field.nullable or column.null_count == 0 for field, column in pairs)


def cast_to(schema: pa.Schema, batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch with exactly this schema.

    Spark changes time zones, nullability and the names of list members.
    """
    pairs = zip(batch.columns, schema.types, strict=True)
    columns = [column if column.type == kind else column.cast(kind) for column, kind in pairs]
    return pa.record_batch(columns, schema=schema)


def _as_int32(offsets: NDArray[Any]) -> NDArray[np.int32]:
    if offsets[-1] > np.iinfo(np.int32).max:
        raise OverflowError("an Arrow array cannot hold more than 2^31 members or bytes")
    return offsets.astype(np.int32, copy=False)


def _view(buffer: pa.Buffer | None, dtype: DTypeLike) -> NDArray[Any]:
    """A buffer as a NumPy array.

    It is marked writable, though never written, because Numba compiles anew for read-only arrays.
    """
    count = (buffer.size if buffer else 0) // np.dtype(dtype).itemsize
    if buffer is None or count == 0:
        return np.empty(0, dtype)
    interface = {"shape": (count,), "typestr": np.dtype(dtype).str, "data": (buffer.address, False)}
    return np.asarray(SimpleNamespace(__array_interface__=interface, keeps_alive=buffer))
