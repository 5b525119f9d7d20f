"""Results in JSON: a dictionary from ids to values, a list, lines, or pandas' layouts."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT
from kron_spark.core.errors import BadInput
from kron_spark.readers.results.columns import Results, is_known_name
from kron_spark.readers.text.stream import SIGNATURE_BYTES, Stream

START = re.compile(r'(\{\s*["}]|\[\s*([\[\]{"\d-]|null|NaN|Infinity))')
BLANKS = re.compile(r"(\s|\x1a|(//|#|```).*)*")  # with comments, and Markdown's fences


class _Object(tuple[tuple[str, Any], ...]):
    """An object's keys and values. Unlike a dictionary, it keeps a key that comes twice."""


def is_json(stream: Stream) -> bool:
    head = stream.head[:SIGNATURE_BYTES].decode(errors="replace")
    blanks = BLANKS.match(head)
    return bool(blanks and START.match(head, blanks.end()))


def read(stream: Stream) -> Results:
    """The columns of a JSON file, as text."""
    documents = list(_documents(stream))
    is_one_record = isinstance(documents[0], _Object) and _is_record(documents[0])
    document = documents if len(documents) > 1 or is_one_record else documents[0]
    try:
        if isinstance(document, _Object):
            names, columns = _of_object(document)
        else:
            names, columns = _of_list(document)
        texts = [_texts(column) for column in columns]
    except (TypeError, ValueError, KeyError):
        texts = []
    if not texts or len(set(map(len, texts))) > 1:
        raise BadInput(
            f"{stream.name} is JSON without an id and a value for each vertex; "
            'write it like {"1": 0.25, "2": 0.75}'
        )
    return Results(stream.name, tuple(names), texts)


def _documents(stream: Stream) -> Iterator[Any]:
    """The file's one value, or that of each line. Numbers stay as they are written."""
    decoder = json.JSONDecoder(
        object_pairs_hook=_Object, parse_int=str, parse_float=str, parse_constant=str
    )
    text = b"".join(stream.buffers()).decode(errors="replace")
    place = 0
    while True:
        blanks = BLANKS.match(text, place)
        if not blanks or blanks.end() == len(text):
            return
        try:
            document, place = decoder.raw_decode(text, blanks.end())
        except (ValueError, RecursionError) as error:
            raise BadInput(f"{stream.name} is not valid JSON: {error}") from None
        yield document


def _is_record(document: _Object) -> bool:
    """Whether an object is a single row, like `{"id": 1, "value": 0}`."""
    return len(document) == 2 and all(
        is_known_name(key) and isinstance(value, str) for key, value in document
    )


def _of_list(rows: list[Any]) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
    """The names and columns of a list of records, of pairs, or of bare values."""
    if rows and all(isinstance(row, _Object) for row in rows):
        records = list(map(dict, rows))
        names = list(dict.fromkeys(name for record in records for name in record))
        return names, [[record.get(name) for record in records] for name in names]
    if rows and all(isinstance(row, list) and len(row) == 2 for row in rows):
        return (), list(zip(*rows, strict=True))
    if len(rows) == 1 and isinstance(rows[0], list):  # a matrix of distances, from one source
        return (), rows
    return (), [rows]


def _of_object(document: _Object) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
    """The names and columns of an object of values by id, of columns, or of rows."""
    keys = [key for key, _ in document]
    values = [value for _, value in document]
    members = dict(document)
    if isinstance(members.get("data"), list):
        return _of_pandas_data(members)
    if values and all(isinstance(value, list) for value in values):
        return keys, values
    if not values or not all(isinstance(value, _Object) for value in values):
        return (), [keys, values]
    if any(map(is_known_name, keys)) or len(keys) < len(values[0]):  # an object for each column
        index = [key for key, _ in values[0]]
        if any([key for key, _ in column] != index for column in values):
            raise ValueError("the columns have different rows")
        cells = [[cell for _, cell in column] for column in values]
        return ["", *keys], [index, *cells]
    names, columns = _of_list(values)  # an object for each row
    return ["", *names], [keys, *columns]


def _of_pandas_data(members: dict[str, Any]) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
    """The names and columns of the layouts that pandas calls `split` and `table`."""
    if "columns" in members:
        names = members["columns"]
        columns = list(zip(*members["data"], strict=True))
    elif "index" in members:  # of a series
        names = ["value"]
        columns = [members["data"]]
    else:
        return _of_list(members["data"])
    if "index" in members:
        return ["", *map(str, names)], [members["index"], *columns]
    return list(map(str, names)), columns


def _texts(values: Sequence[Any]) -> pa.Array:
    """Some values as text, with an empty one for null."""
    if any(isinstance(value, list | tuple) for value in values):
        raise TypeError("a value is a list or an object")
    return arrays.words(["" if value is None else str(value) for value in values]).cast(TEXT)
