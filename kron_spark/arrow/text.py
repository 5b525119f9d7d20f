"""Columns as lines of text, CSV and JSON, by Arrow's compute functions."""

import json
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.digits import iso_times, pair_lines
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.logical_types import TypeId

TEXT = pa.large_string()  # A hub's line alone can pass 2 GB.


def compute(function: str, *arguments: object, **options: object) -> pa.Array:
    """The result of the Arrow compute function that has this name."""
    import pyarrow.compute as pc  # Importing it is slow, and plain edge lists do without.

    return getattr(pc, function)(*arguments, **options)


def joined(*pieces: str | pa.Array, separator: str = "") -> pa.Array:
    """The pieces joined row by row. A double gets the fewest digits that read back the same."""
    texts = (_constant(piece) if isinstance(piece, str) else piece.cast(TEXT) for piece in pieces)
    return compute("binary_join_element_wise", *texts, _constant(separator))


def joined_lists(lists: pa.Array, members: pa.Array, separator: str) -> pa.Array:
    """Each list's `members` joined into one text. They run parallel to `lists.flatten()`."""
    offsets = arrays.offsets_of(lists)
    texts = pa.LargeListArray.from_arrays(arrays.to_arrow(offsets - offsets[0]), members)
    return compute("binary_join", texts, _constant(separator))


def lines(*pieces: str | pa.Array, separator: str = "") -> Bytes:
    """The bytes of a line for each row, in which the pieces are joined."""
    if separator:
        pieces = (joined(*pieces, separator=separator),)
    return bytes_of(joined(*pieces, "\n"))


def bytes_of(texts: pa.Array) -> Bytes:
    """The bytes of some texts, end to end."""
    offsets = arrays.offsets_of(texts)
    return arrays.data_of(texts)[offsets[0] : offsets[-1]]


def edge_lines(
    left: Ints, right: Ints, more: Sequence[pa.Array], separator: str, first_id: int = 0
) -> Bytes:
    """The bytes of a line for each edge: its two ids plus `first_id`, and then any `more` cells."""
    if not more:
        return pair_lines(left, right, separator, "\n", first_id)
    ends = (arrays.to_arrow(ids + first_id) for ids in (left, right))
    return lines(*ends, *more, separator=separator)


def quoted(column: Column, values: pa.Array, quote: Callable[[str], str]) -> pa.Array:
    """A text column in quotes. `quote` escapes the user's own text; generated text needs none."""
    if column.dictionary:
        known = arrays.words(column.dictionary)
        places = compute("index_in", values.cast(pa.string()), value_set=known)
        return arrays.words(list(map(quote, column.dictionary))).cast(TEXT).take(places)
    to_escape = {char for text in column.user_texts for char in text if char in '\\"' or char < " "}
    for char in sorted(to_escape, reverse=True):  # The backslash comes first.
        values = compute("replace_substring", values, char, quote(char)[1:-1])
    return joined('"', values, '"')


def vectors(column: pa.Array, before: str, separator: str, after: str) -> pa.Array:
    """Each list of floats as one text."""
    texts = joined(before, joined_lists(column, column.flatten().cast(TEXT), separator), after)
    return compute("if_else", column.is_valid(), texts, pa.scalar(None, TEXT))


def typed_ids(type_name: str, ids: pa.Array) -> pa.Array:
    """Ids that no other type has, like `Person:7`. An untyped graph's ids stay as they are."""
    return joined(f"{type_name}:", ids) if type_name else ids


def or_empty(column: pa.Array) -> pa.Array:
    """A column with empty texts for its nulls."""
    return compute("fill_null", column.cast(TEXT), _constant("")) if column.null_count else column


def ticks(column: pa.Array, unit: str) -> pa.Array:
    """Timestamps without a zone, rounded down to the unit."""
    step = np.timedelta64(1, unit) // np.timedelta64(1, "us")  # type: ignore[call-overload]
    rounded = arrays.to_arrow(arrays.to_numpy(column) // step, pa.timestamp(unit))
    return arrays.with_nulls(rounded, arrays.valid(column)) if column.null_count else rounded


def csv_quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def csv_header(names: Sequence[str]) -> str:
    cells = [csv_quote(name) if '"' in name or "," in name else name for name in names]
    return ",".join(cells) + "\n"


def csv_cells(
    columns: Sequence[Column],
    column_values: Sequence[pa.Array],
    time_unit: str = "us",
    quote: Callable[[str], str] = csv_quote,
    vector_characters: tuple[str, str, str] = ('"[', ",", ']"'),
) -> list[pa.Array]:
    """The values of some columns as CSV cells (RFC 4180), with times in ISO 8601.

    Text is always quoted, so that an empty one is not a null, which has no quotes.
    """
    cells = []
    for column, values in zip(columns, column_values, strict=True):
        type_id = column.type.id
        if type_id is TypeId.TIMESTAMP and time_unit == "us":
            cells.append(iso_times(values))
        elif type_id is TypeId.TIMESTAMP:
            spaced = ticks(values, time_unit).cast(TEXT)
            cells.append(joined(compute("replace_substring", spaced, " ", "T"), "Z"))
        elif type_id is TypeId.VECTOR:
            cells.append(vectors(values, *vector_characters))
        elif type_id is TypeId.STRING:
            cells.append(quoted(column, values, quote))
        else:
            cells.append(values)
    return list(map(or_empty, cells))


def json_objects(
    columns: Sequence[Column], column_values: Sequence[pa.Array]
) -> list[str | pa.Array]:
    """The pieces that join to a JSON object for each row, with times and dates in ISO 8601."""
    pieces: list[str | pa.Array] = []
    start = "{"  # what comes before the next key
    for column, values in zip(columns, column_values, strict=True):
        [cell] = csv_cells([column], [values], quote=json_quote, vector_characters=("[", ",", "]"))
        # The quotes of a time or a date go into the constant pieces, unless a null must lack them.
        quote = '"' if column.type.id in (TypeId.TIMESTAMP, TypeId.DATE) else ""
        if values.null_count:
            cell = or_null(values.is_valid(), joined(quote, cell, quote))
            quote = ""
        pieces += [f"{start}{json_quote(column.name)}:{quote}", cell]
        start = f"{quote},"
    return [*pieces, start[:-1] + "}"]


def or_null(is_there: pa.Array, texts: pa.Array) -> pa.Array:
    """Some texts, with JSON's `null` in each row whose value is not there."""
    return compute("if_else", is_there, texts, _constant("null"))


def json_quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _constant(text: str) -> pa.Scalar:
    return arrays.words([text]).cast(TEXT)[0]
