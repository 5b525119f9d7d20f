"""Columns as lines of text: by Arrow's compute functions, or by a kernel for plain pairs of ids."""

import json
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.jit import Bytes, Ints, Words, kernel
from kron_spark.core.properties.kinds import LogicalType
from kron_spark.core.properties.property import Property

TEXT = pa.large_string()  # A hub's line alone can pass 2 GB.

WORD_BYTES = 8
FOUR_DIGITS = np.uint64(10**4)
EIGHT_DIGITS = np.uint64(10**8)
SIXTEEN_DIGITS = np.uint64(10**16)
# The four digits of each number below 10,000, the first of them in the lowest byte.
QUARTETS = np.frombuffer(b"".join(b"%04d" % n for n in range(10**4)), "<u4").astype(np.uint64)


def compute(function: str, *arguments: object, **options: object) -> pa.Array:
    import pyarrow.compute as pc  # It is slow to import, and plain edge lists do without.

    return getattr(pc, function)(*arguments, **options)


def joined(*pieces: str | pa.Array, separator: str = "") -> pa.Array:
    """The pieces joined row by row. A double gets the fewest digits that read back the same."""
    texts = (_constant(p) if isinstance(p, str) else p.cast(TEXT) for p in pieces)
    return compute("binary_join_element_wise", *texts, _constant(separator))


def joined_lists(lists: pa.Array, members: pa.Array, separator: str) -> pa.Array:
    """Each list's `members` joined into one text. They run parallel to `lists.flatten()`."""
    offsets = arrays.offsets_of(lists)
    texts = pa.LargeListArray.from_arrays(arrays.to_arrow(offsets - offsets[0]), members)
    return compute("binary_join", texts, _constant(separator))


def lines(*pieces: str | pa.Array, separator: str = "") -> Bytes:
    texts = joined(joined(*pieces, separator=separator), "\n")
    offsets = arrays.offsets_of(texts)
    return arrays.data_of(texts)[offsets[0] : offsets[-1]]


def edge_lines(
    left: Ints, right: Ints, more: Sequence[pa.Array], separator: str, first_id: int = 0
) -> Bytes:
    if not more:
        return pair_lines(left, right, separator, "\n", first_id)
    ends = (arrays.to_arrow(ids + first_id) for ids in (left, right))
    return lines(*ends, *more, separator=separator)


def quoted(prop: Property, column: pa.Array, quote: Callable[[str], str]) -> pa.Array:
    """A text column in quotes. `quote` escapes the user's own text; generated text needs none."""
    if prop.dictionary:
        known = arrays.words(prop.dictionary)
        places = compute("index_in", column.cast(pa.string()), value_set=known)
        return arrays.words(list(map(quote, prop.dictionary))).cast(TEXT).take(places)
    signs = {sign for text in prop.own_texts for sign in text if sign in '\\"' or sign < " "}
    for sign in sorted(signs, reverse=True):  # The backslash comes first.
        column = compute("replace_substring", column, sign, quote(sign)[1:-1])
    return joined('"', column, '"')


def vectors(column: pa.Array, before: str, separator: str, after: str) -> pa.Array:
    """Each list of floats as one text."""
    texts = joined(before, joined_lists(column, column.flatten().cast(TEXT), separator), after)
    return compute("if_else", column.is_valid(), texts, pa.scalar(None, TEXT))


def typed_ids(type_name: str, ids: pa.Array) -> pa.Array:
    """Ids that no other type has, like `Person:7`. A plain graph's stay as they are."""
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
    return ",".join(csv_quote(n) if {'"', ","} & set(n) else n for n in names) + "\n"


def csv_cells(
    properties: Sequence[Property],
    columns: Sequence[pa.Array],
    time_unit: str = "us",
    quote: Callable[[str], str] = csv_quote,
    vector_signs: tuple[str, str, str] = ('"[', ",", ']"'),
) -> list[pa.Array]:
    """Property columns as CSV cells (RFC 4180), with times in ISO 8601.

    Text is always quoted, so that an empty one is not a null, which has no quotes.
    """
    cells = []
    for prop, column in zip(properties, columns, strict=True):
        if prop.type is LogicalType.TIMESTAMP:
            spaced = ticks(column, time_unit).cast(TEXT)
            cells.append(joined(compute("replace_substring", spaced, " ", "T"), "Z"))
        elif prop.type is LogicalType.VECTOR:
            cells.append(vectors(column, *vector_signs))
        else:
            cells.append(quoted(prop, column, quote) if prop.type is LogicalType.STRING else column)
    return list(map(or_empty, cells))


def json_objects(properties: Sequence[Property], columns: Sequence[pa.Array]) -> pa.Array:
    """Each row as a JSON object, with times and dates in ISO 8601."""
    pieces: list[str | pa.Array] = []
    for prop, column in zip(properties, columns, strict=True):
        [cell] = csv_cells([prop], [column], quote=json_quote, vector_signs=("[", ",", "]"))
        if prop.type in (LogicalType.TIMESTAMP, LogicalType.DATE):
            cell = joined('"', cell, '"')
        if column.null_count:
            cell = compute("if_else", column.is_valid(), cell.cast(TEXT), _constant("null"))
        pieces += [f"{',' if pieces else '{'}{json_quote(prop.name)}:", cell]
    return joined(*pieces, "}")


def json_quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _constant(text: str) -> pa.Scalar:
    return arrays.words([text]).cast(TEXT)[0]


def pair_lines(left: Ints, right: Ints, separator: str, ending: str, first_id: int = 0) -> Bytes:
    """Lines of two ids, each raised by `first_id`.

    `separator` is one character, and `ending` at most eight.
    """
    ends = left.view(np.uint64), right.view(np.uint64)
    widest = sum(len(str(int(ids.max(initial=0)) + first_id)) for ids in ends)
    text = np.empty(len(left) * (widest + 1 + len(ending)) + WORD_BYTES, np.uint8)
    tail = np.uint64(int.from_bytes(ending.encode(), "little"))
    return text[: _write_pairs(*ends, first_id, ord(separator), tail, len(ending), text)]


@kernel
def _padded(number: np.uint64) -> np.uint64:
    """The eight digits of a number below 10^8."""
    high = number // FOUR_DIGITS
    return np.uint64(QUARTETS[high] | QUARTETS[number - high * FOUR_DIGITS] << np.uint64(32))


@kernel
def _trimmed(number: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The digits of a number below 10^8 without leading zeros, and how many they are."""
    zeros, power = np.uint64(0), np.uint64(1)
    for _ in range(WORD_BYTES - 1):
        power *= np.uint64(10)
        zeros += np.uint64(number < power)
    return _padded(number) >> (zeros << np.uint64(3)), np.uint64(WORD_BYTES) - zeros


@kernel
def _write_pairs(
    left: Words,
    right: Words,
    first_id: int,
    separator: int,
    ending: np.uint64,
    ending_bytes: int,
    text: Bytes,
) -> int:
    """Writes the lines to `text`, and returns their length. Assumes a spare word after them.

    Eight digits are made at once as the bytes of one word, and stored whole. What lies past a
    number's end is written over by what follows it.
    """

    # Numba inlines inner functions, and so does not count references to `text` at each call.
    def store(at: np.uint64, word: np.uint64, count: np.uint64 | int) -> np.uint64:
        for byte in range(WORD_BYTES):
            text[at + np.uint64(byte)] = word >> np.uint64(8 * byte)
        return at + np.uint64(count)

    def decimal(at: np.uint64, number: np.uint64) -> np.uint64:
        if number < EIGHT_DIGITS:
            word, count = _trimmed(number)
            return store(at, word, count)
        if number < SIXTEEN_DIGITS:
            word, count = _trimmed(number // EIGHT_DIGITS)
            middle_end = store(at, word, count)
        else:
            word, count = _trimmed(number // SIXTEEN_DIGITS)
            middle = _padded(number // EIGHT_DIGITS % EIGHT_DIGITS)
            middle_end = store(store(at, word, count), middle, WORD_BYTES)
        return store(middle_end, _padded(number % EIGHT_DIGITS), WORD_BYTES)

    end = np.uint64(0)
    for row in range(len(left)):
        end = decimal(end, left[row] + np.uint64(first_id))
        text[end] = separator
        end = decimal(end + np.uint64(1), right[row] + np.uint64(first_id))
        end = store(end, ending, ending_bytes)
    return int(end)
