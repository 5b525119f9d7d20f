"""The 64-bit ids that stand for the values in a column, or for Python's own."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.rng import key_for, mix
from kron_spark.readers.format import Piece
from kron_spark.readers.text.tokens import ids_of_names

TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def pieces_of(name: str, batches: Batches) -> Iterator[Piece]:
    """The edges in batches whose two columns are the ends."""
    done = 0
    for batch in batches:
        places = (f"{name}, column {column}" for column in batch.schema.names)
        yield Piece(Cells(*map(partial(ids_of, rows_before=done), batch.columns, places)))
        done += len(batch)


def ids_of(column: pa.Array, place: str, rows_before: int = 0) -> Ints:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    if column.null_count:
        row = rows_before + column.to_pylist().index(None) + 1
        raise BadInput(f"{place}, row {row}: the id is null")
    kind = column.type
    try:
        if kind == pa.uint64() and arrays.to_numpy(column).min(initial=0) < 0:
            column = column.cast(pa.string())
        elif pa.types.is_integer(kind) or pa.types.is_floating(kind):
            ids = arrays.to_numpy(column if kind == pa.int64() else column.cast(pa.int64()))
            if pa.types.is_floating(kind) and np.abs(ids).max(initial=0) > _exact_below(kind):
                raise BadInput(f"{place} has floats too large to be exact; save ids as integers")
            return ids
        elif kind not in TEXTS:
            column = column.cast(pa.large_binary() if "binary" in str(kind) else pa.large_string())
    except pa.ArrowException:
        raise BadInput(
            f"{place} holds neither whole numbers nor text; name the id columns with --columns"
        ) from None
    return ids_of_names(arrays.offsets_of(column), arrays.data_of(column))


def ids_of_texts(texts: Iterable[str | bytes]) -> Ints:
    encoded = [t if isinstance(t, bytes) else t.encode(errors="surrogatepass") for t in texts]
    data = np.frombuffer(bytearray(b"".join(encoded)), np.uint8)
    return ids_of_names(np.cumsum([0, *map(len, encoded)]), data)


def piece_of(ends: Sequence[str | bytes], vertices: Sequence[str | bytes] = ()) -> Piece:
    """The edges whose ends follow each other, and some vertices."""
    return Piece(Cells(ids_of_texts(ends[0::2]), ids_of_texts(ends[1::2])), ids_of_texts(vertices))


def in_spaces(cells: Cells, spaces: tuple[str, str]) -> Cells:
    """The edges with other ids, which two spaces do not share."""
    return Cells(*(_mixed(ids, key_for(space)) for ids, space in zip(cells, spaces, strict=True)))


def _exact_below(kind: pa.DataType) -> int:
    return 2**53 if kind == pa.float64() else 2**24


@kernel
def _mixed(ids: Ints, key: np.uint64) -> Ints:
    mixed = np.empty(len(ids), np.int64)
    for index in range(len(ids)):
        mixed[index] = np.int64(mix(np.uint64(ids[index]) + key))
    return mixed
