"""Working out which vertex each row of another system's result is for."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers import numbers
from kron_spark.analysis.answers.input import Input
from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.errors import BadInput
from kron_spark.readers.results.columns import Results


@dataclass(frozen=True)
class ResultRows:
    """A result's ids and values, and what had to be assumed to read them."""

    ids: pa.Array  # of the graph's type of id; null where a row has something else
    written_ids: pa.Array
    values: pa.Array
    notes: tuple[str, ...] = ()
    is_positional: bool = False  # The result has no ids.


def result_rows(results: Results, algorithm: str, vertices: pa.Array, given: Input) -> ResultRows:
    """The rows of a result for a graph with these vertices, which ascend."""
    id_places, value_place = results.choose(algorithm)
    values = _numbers_or_text(results, value_place)
    if id_places:
        id_place = _id_place(results, id_places, vertices)
        written = _numbers_or_text(results, id_place)
        rows = ResultRows(_as_ids(written, vertices), written, values)
        if len(results.names) > 2:
            id_name = results.names[id_place] or "index"
            value_name = results.names[value_place]
            rows = replace(rows, notes=(f"read the columns {id_name:.60} and {value_name:.60}",))
        _refuse_numbered_header(results, rows, vertices)
        if given.counts_from_one and algorithm != "roots":
            return _counted_from_one(rows, algorithm, len(vertices))
        return rows
    _refuse_numbered_header(results, None, vertices)
    first = _first_id(results, vertices, given)
    ids = arrays.to_arrow(np.arange(first, first + len(values)))
    note = f"the result has no ids, so its values are taken for the vertices from {first} on"
    return ResultRows(ids, ids, values, (note,), is_positional=True)


def _numbers_or_text(results: Results, place: int) -> pa.Array:
    """A column as numbers or as text."""
    column = results.columns[place]
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type) or column.type in (pa.float32(), pa.float64()):
        return column
    try:
        return column.cast(TEXT)
    except pa.ArrowException:
        raise BadInput(
            f"{results.name} has a column of {column.type}; give one number or text in each"
        ) from None


def _as_ids(column: pa.Array, vertices: pa.Array) -> pa.Array:
    """A column in the type of the graph's ids."""
    return numbers.longs(column) if vertices.type == pa.int64() else column.cast(vertices.type)


def _id_place(results: Results, places: list[int], vertices: pa.Array) -> int:
    """The first of some columns in which most rows name distinct vertices, or else the first."""
    if len(places) > 1:
        for place in places:
            ids = _as_ids(_numbers_or_text(results, place), vertices).unique()
            if 2 * compute("is_in", ids, value_set=vertices).true_count > results.rows:
                return place
    return places[0]


def _refuse_numbered_header(results: Results, rows: ResultRows | None, vertices: pa.Array) -> None:
    """Raises `BadInput` if the first row may be pandas' names for columns, or a row too many."""
    first_row = [column[0].as_py() for column in results.columns if len(column)]
    if results.names or first_row != [str(place) for place in range(len(results.columns))]:
        return
    if rows is None:
        is_surplus = results.rows == len(vertices) + 1
    else:
        first_id = rows.ids[0]
        is_repeated = rows.ids[1:].index(first_id).as_py() >= 0
        is_surplus = is_repeated or (
            results.rows > len(vertices) and vertices.index(first_id).as_py() < 0
        )
    if is_surplus:
        raise BadInput(
            f"{results.name} starts with {','.join(first_row)}, which may be pandas' header or a "
            "row too many; name the columns, or save it with header=False"
        )


def _counted_from_one(rows: ResultRows, algorithm: str, count: int) -> ResultRows:
    """The rows with 1 added to their ids, if those count from 0.

    Libraries count from 0 when they read a file whose vertices count from 1.
    """
    if rows.ids.null_count or not len(rows.ids):
        return rows
    ids = arrays.to_numpy(rows.ids)
    if ids.min() != 0 or ids.max() >= count:
        return rows
    values = rows.values
    if algorithm == "cdlp":  # Its labels are ids too.
        values = compute("add", numbers.longs(values), 1)
    note = "the result counts the vertices from 0 and the graph's file from 1, so 1 is added to ids"
    shifted = arrays.to_arrow(ids + 1)
    return ResultRows(shifted, shifted, values, (*rows.notes, note))


def _first_id(results: Results, vertices: pa.Array, given: Input) -> int:
    """The id of the first value, in a result that lists a value for each id in turn."""
    if vertices.type == pa.int64() and len(vertices):
        least, most = vertices[0].as_py(), vertices[-1].as_py()
        if given.ids and results.rows == len(given.ids):
            return given.ids.start
        if least >= 0 and results.rows == most + 1:
            return 0
        if most - least + 1 in (len(vertices), results.rows):
            return int(least)
    raise BadInput(
        f"{results.name} has values without ids, and the graph's ids are not consecutive numbers; "
        "save each vertex's id beside its value"
    )
