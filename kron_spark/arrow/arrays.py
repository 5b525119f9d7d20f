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

from kron_spark.core.jit import Bytes, Ints

Batches = Iterable[pa.RecordBatch]


def to_arrow(values: NDArray[Any], kind: pa.DataType | None = None) -> pa.Array:
    kind = kind or pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def to_numpy(array: pa.Array, dtype: DTypeLike = np.int64) -> NDArray[Any]:
    """The values of a fixed-width array, or the bits of them; what a null holds is arbitrary."""
    return _view(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def texts(offsets: NDArray[Any], data: NDArray[Any], kind: pa.DataType | None = None) -> pa.Array:
    buffers = [None, pa.py_buffer(_narrow(offsets)), pa.py_buffer(data)]
    return pa.Array.from_buffers(kind or pa.string(), len(offsets) - 1, buffers)


def words(members: Sequence[str]) -> pa.Array:
    encoded = [member.encode() for member in members]
    return texts(np.cumsum([0, *map(len, encoded)]), np.frombuffer(b"".join(encoded), np.uint8))


def lists(offsets: Ints, members: pa.Array, kind: pa.DataType | None = None) -> pa.Array:
    return pa.ListArray.from_arrays(to_arrow(_narrow(offsets)), members, type=kind)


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
    if len(batches) == 1:
        return batches[0]
    columns = zip(*(batch.columns for batch in batches), strict=True)
    return pa.record_batch(list(map(pa.concat_arrays, columns)), schema=batches[0].schema)


def concatenated(pieces: Iterable[Sequence[pa.Array]], length: int) -> list[pa.Array]:
    """Columns of `length` values without nulls, from their consecutive pieces.

    A column of 64-bit values is filled as the pieces come, so that it is never held twice.
    """
    first, done = next(pieces := iter(pieces)), 0
    if len(first[0]) == length:
        return list(first)
    filled = [np.empty(length if pa.types.is_primitive(c.type) else 0, np.int64) for c in first]
    held: list[list[pa.Array]] = [[] for _ in first]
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


def cast_to(schema: pa.Schema, batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch with exactly this schema.

    Spark changes time zones, nullability and the names of list members.
    """
    columns = zip(batch.columns, schema.types, strict=True)
    return pa.record_batch([c if c.type == t else c.cast(t) for c, t in columns], schema=schema)


def _narrow(offsets: NDArray[Any]) -> NDArray[np.int32]:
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
