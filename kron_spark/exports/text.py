"""Whole columns as text, by Arrow's compute functions."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.properties.kinds import Property
from kron_spark.exports.pairs import pair_lines

TEXT = pa.large_string()  # A hub's line alone can pass 2 GB.


def compute(function: str, *arguments: object, **options: object) -> pa.Array:
    import pyarrow.compute as pc  # It is slow to import, and plain edge lists do without.

    return getattr(pc, function)(*arguments, **options)


def joined(*pieces: str | pa.Array, separator: str = "") -> pa.Array:
    """Row by row. A double gets the fewest digits that read back to the same value."""
    texts = (_constant(p) if isinstance(p, str) else p.cast(TEXT) for p in pieces)
    return compute("binary_join_element_wise", *texts, _constant(separator))


def joined_lists(lists: pa.Array, members: pa.Array, separator: str) -> pa.Array:
    """For each of the lists, its share of `members`, which runs parallel to `lists.flatten()`."""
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
    """Only a choice holds the user's text. Strings and UUIDs have nothing to escape."""
    if prop.kind != "choice":
        return joined('"', column, '"')
    places = compute("index_in", column.cast(pa.string()), value_set=arrays.words(prop.arguments))
    return arrays.words(list(map(quote, prop.arguments))).cast(TEXT).take(places)


def ticks(column: pa.Array, unit: str) -> pa.Array:
    """Timestamps without a zone, rounded down to the unit."""
    step = np.timedelta64(1, unit) // np.timedelta64(1, "us")  # type: ignore[call-overload]
    return arrays.to_arrow(arrays.to_numpy(column) // step, pa.timestamp(unit))


def csv_quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def csv_header(names: Sequence[str]) -> str:
    return ",".join(csv_quote(n) if {'"', ","} & set(n) else n for n in names) + "\n"


def csv_cells(
    properties: Sequence[Property], columns: Sequence[pa.Array], time_unit: str = "us"
) -> list[pa.Array]:
    """RFC 4180, with times in ISO 8601. Text is always quoted, so that "" is not a null."""
    cells = []
    for prop, column in zip(properties, columns, strict=True):
        if prop.kind == "timestamp":
            spaced = ticks(column, time_unit).cast(TEXT)
            cells.append(joined(compute("replace_substring", spaced, " ", "T"), "Z"))
        else:
            numeric = prop.kind in ("double", "long")
            cells.append(column if numeric else quoted(prop, column, csv_quote))
    return cells


def _constant(text: str) -> pa.Scalar:
    return arrays.words([text]).cast(TEXT)[0]
