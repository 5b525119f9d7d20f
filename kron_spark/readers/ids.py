"""The 64-bit ids that stand for the values in an Arrow column, or for Python's strings."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.text import joined
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Floats, Ints, kernel
from kron_spark.core.rng import key_for, mix
from kron_spark.readers.format import Piece
from kron_spark.readers.options import FullReading
from kron_spark.readers.text.tokens import ids_of_names

TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def pieces_of(name: str, batches: Batches) -> Iterator[Piece]:
    """The edges in batches whose first two columns are the ends. A third is the weight."""
    rows_before = 0
    for batch in batches:
        src_name, dst_name = batch.schema.names[:2]
        src = _plain(batch.column(0), f"{name}, column {src_name}", rows_before)
        dst = _plain(batch.column(1), f"{name}, column {dst_name}", rows_before)
        weights = weights_of(batch.column(2)) if batch.num_columns > 2 else None
        src_texts = None if src.type == pa.int64() else src
        dst_texts = None if dst.type == pa.int64() else dst
        yield Piece(
            Cells(_ids(src), _ids(dst)), weights=weights, texts=(src_texts, dst_texts, None)
        )
        rows_before += len(batch)


def weight_column(names: Sequence[str], in_full: FullReading | None) -> list[int]:
    """A list with the index of the weight's column; empty if none is there or wanted."""
    place = in_full.place_among(names) if in_full else None
    return [] if place is None else [place]


def weights_of(column: pa.Array) -> Floats:
    """A column of numbers or their texts as doubles; all NaN if any value is no number."""
    try:
        numbers = column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        return np.full(len(column), np.nan)
    return np.where(arrays.valid(numbers), arrays.to_numpy(numbers, np.float64), np.nan)


def _ids(column: pa.Array) -> Ints:
    if column.type == pa.int64():
        return arrays.to_numpy(column)
    return ids_of_names(arrays.offsets_of(column), arrays.data_of(column))


def _plain(column: pa.Array, place: str, rows_before: int = 0) -> pa.Array:
    """A column of ids as 64-bit integers, or else as text. `place` names it in errors."""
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
            column = column.cast(pa.string())  # An id of 2^63 or more is hashed, as a text is.
        elif pa.types.is_integer(kind) or pa.types.is_floating(kind):
            ids = arrays.to_numpy(column if kind == pa.int64() else column.cast(pa.int64()))
            if pa.types.is_floating(kind) and np.abs(ids).max(initial=0) > _exact_below(kind):
                raise BadInput(f"{place} has floats too large to be exact; save ids as integers")
            return arrays.to_arrow(ids)
        elif kind not in TEXTS:
            column = column.cast(pa.large_binary() if "binary" in str(kind) else pa.large_string())
    except pa.ArrowException:
        raise BadInput(
            f"{place} holds neither whole numbers nor text; name the id columns with --columns"
        ) from None
    return column


def ids_of_texts(texts: Iterable[str | bytes]) -> Ints:
    return _ids(_binary(texts))


def _binary(texts: Iterable[str | bytes]) -> pa.Array:
    """Some texts as an Arrow array of their bytes."""
    encoded = [
        text if isinstance(text, bytes) else text.encode(errors="surrogatepass") for text in texts
    ]
    data = np.frombuffer(bytearray(b"".join(encoded)), np.uint8)
    return arrays.texts(np.cumsum([0, *map(len, encoded)]), data, pa.binary())


def piece_of(
    ends: Sequence[str | bytes], vertices: Sequence[str | bytes] = (), weights: Sequence[Any] = ()
) -> Piece:
    """A piece from ids as text. In `ends`, each source is followed by its destination."""
    texts = tuple(map(_binary, (ends[0::2], ends[1::2], vertices)))
    src, dst, listed = map(_ids, texts)
    numbers = np.array(list(map(_number, weights))) if len(weights) else None
    return Piece(Cells(src, dst), listed, weights=numbers, texts=texts)


def _number(given: Any) -> float:
    """A weight as a double, or NaN if it is no number."""
    if isinstance(given, bool):
        return np.nan
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def spelled(ids: Ints, texts: pa.Array | None) -> pa.Array:
    """Some ids as they were written, in UTF-8."""
    if texts is None:
        return arrays.to_arrow(ids).cast(pa.large_string())
    try:
        return texts.cast(pa.large_string())
    except pa.ArrowException:
        escaped = [text.decode(errors="backslashreplace") for text in texts.to_pylist()]
        return arrays.words(escaped).cast(pa.large_string())


def in_spaces(piece: Piece, spaces: Sequence[str], in_full: bool) -> Piece:
    """The piece with each id hashed with its id space, so that two spaces share no id.

    The spaces are those of the sources, the destinations and any vertices. With `in_full`, the
    ids get texts like `Person:7`.
    """
    id_columns = (*piece.cells, piece.vertices)
    hashed = []
    texts = []
    for ids, own_texts, space in zip(id_columns, piece.texts, (*spaces, ""), strict=False):
        hashed.append(_mixed(ids, key_for(space)))
        texts.append(joined(f"{space}:", spelled(ids, own_texts)) if in_full else None)
    src, dst, vertices = hashed
    return piece._replace(cells=Cells(src, dst), vertices=vertices, texts=tuple(texts))


def _exact_below(kind: pa.DataType) -> int:
    """The size up to which a type of float holds every whole number."""
    return 2**53 if kind == pa.float64() else 2**24


@kernel
def _mixed(ids: Ints, key: np.uint64) -> Ints:
    """Each id hashed with a key."""
    mixed = np.empty(len(ids), np.int64)
    for index in range(len(ids)):
        mixed[index] = np.int64(mix(np.uint64(ids[index]) + key))
    return mixed
