"""JSON lines: an object or an array for each edge."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa
from pyarrow import json as arrow_json

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection.columns import TableSample, choose
from kron_spark.readers.detection.signatures import refuse_other_text
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.ids import piece_of, pieces_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import refuse
from kron_spark.readers.text.stream import Line, Stream

START = r'\{\s*("|$)|\[\s*([\[{]|$)|\[\s*["\d-][^\]]*,.*\]$'


def _first(stream: Stream) -> Line | None:
    """The first line that starts like JSON."""
    return stream.first(START, stream.rows)


def _record(text: str | bytes) -> dict[str | int, Any]:
    """A line's values by key, or by number from 1. Empty if it is no object or array."""
    with suppress(ValueError, RecursionError):
        value = json.loads(text)
        if isinstance(value, dict):
            return value
        if isinstance(value, list):
            return dict(enumerate(value, start=1))
    return {}


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    first = _first(stream)
    start = first.number if first else 1
    records = [_record(row.text) for row in stream.rows if row.number >= start]
    if not records:
        return replace(like or Layout("jsonl", (1, 2)), leading=start - 1)
    if like and like.format == "jsonl" and all(key in records[0] for key in like.columns or ()):
        return replace(like, leading=start - 1)
    if _is_graphson(records):
        raise BadInput(f"{stream.name} is GraphSON (graphson); save its edges as CSV or Parquet")
    keys = list(records[0])
    names = [key for key in keys if isinstance(key, str)]

    def values(column: int) -> list[str]:
        key = keys[column]
        return [str(record[key]) for record in records if key in record]

    table = TableSample(stream.name, names, len(keys), values)
    is_flat = sum(_text(value) is not None for value in records[0].values()) >= 2
    is_server_error = len(records) == 1 and bool({"message", "error", "detail"} & set(keys))
    if not is_flat or is_server_error:
        refuse_other_text(stream)  # DOT, for one, may have a brace on a line of its own.
        raise BadInput(
            f"{stream.name} is a JSON document, and not JSON lines with two ids in each; save one "
            "edge to a line, as pandas does with orient='records', lines=True. For an object of "
            "nodes and links, give --input-format nodelink"
        )
    layout = table.layout("jsonl", choose(table, options))
    return replace(layout, leading=start - 1, skipped=stream.lines_before(start))


def _is_graphson(records: list[dict[str | int, Any]]) -> bool:
    return {"id", "label"} <= records[0].keys() and any(
        isinstance(record.get("id"), dict) or record.keys() & {"outE", "inE", "properties"}
        for record in records
    )


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    keys = layout.columns or (1, 2)
    line = layout.leading + 1
    weight = _weight_key(layout)
    for chunk in stream.chunks(layout.leading):
        table = _with_arrow(chunk, keys) if weight is None else None
        if table:
            yield from pieces_of(stream.name, table.to_batches())
        else:
            yield _with_python(stream.name, chunk, keys, weight, line)
        line += chunk.count(b"\n")


def _weight_key(layout: Layout) -> str | int | None:
    """The weight's key in an object, or its number from 1 in an array."""
    if layout.in_full is None:
        return None
    place = layout.in_full.place_among(layout.names)
    if place is not None:
        return layout.names[place]
    return layout.in_full.column_number or layout.in_full.weight


def _with_arrow(chunk: bytes, keys: tuple[str | int, str | int]) -> pa.Table | None:
    """The two columns, if each line has them and they are all integers or all text."""
    if not (chunk.startswith(b"{") and all(isinstance(key, str) for key in keys)):
        return None
    reading = arrow_json.ReadOptions(use_threads=False, block_size=len(chunk) + 1)
    for kind in (pa.int64(), pa.string()):
        schema = pa.schema([(key, kind) for key in keys])
        parsing = arrow_json.ParseOptions(schema, unexpected_field_behavior="ignore")
        with suppress(pa.ArrowException):
            table = arrow_json.read_json(io.BytesIO(chunk), reading, parsing)
            return None if any(column.null_count for column in table.columns) else table
    return None


def _with_python(
    name: str, chunk: bytes, keys: tuple[str | int, str | int], weight: str | int | None, line: int
) -> Piece:
    """The edges in a chunk, parsed line by line: slower than Arrow, but it takes any line."""
    ends = []
    weights = []
    comments = 0
    for number, text in enumerate(chunk.split(b"\n"), line):
        if text.lstrip().startswith((b"#", b"//")):
            comments += 1
        elif text.strip():
            record = _record(text)
            if weight:
                weights.append(record.get(weight))
            for key in keys:
                end = _text(record.get(key))
                if end is None:
                    fault = f"has no id under {key}" if record else "is not valid JSON, or too deep"
                    refuse(name, number, text, f"{fault}; fix it, or give --columns")
                ends.append(end)
    return piece_of(ends, (), weights)._replace(skipped=comments)


def _text(value: Any) -> str | None:
    """An id as text, or None if the value is neither a whole number nor a text."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value) if type(value) in (int, str) else None


FORMAT = InputFormat(
    lambda stream: bool(_first(stream)), _describe, _read, ("columns",), in_parts=True
)
