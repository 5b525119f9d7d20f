"""Conversions between NumPy and Arrow without a copy.

`pyarrow.array` would import pandas, which is slow.
"""

from collections.abc import Iterable, Iterator, Sequence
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


def grouped(
    batches: Iterable[pa.RecordBatch], rows: int, size: int
) -> Iterator[list[pa.RecordBatch]]:
    """The batches in groups, each ended as soon as it has this many rows or bytes."""
    group, group_rows, group_size = [], 0, 0
    for batch in filter(len, batches):
        group.append(batch)
        group_rows, group_size = group_rows + len(batch), group_size + batch.nbytes
        if group_rows >= rows or group_size >= size:
            yield group
            group, group_rows, group_size = [], 0, 0
    if group:
        yield group


def merged(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    columns = zip(*(batch.columns for batch in batches), strict=True)
    return pa.record_batch(list(map(pa.concat_arrays, columns)), schema=batches[0].schema)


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
