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
from kron_spark.readers.detection.columns import Table, choose
from kron_spark.readers.detection.signatures import refuse_other_text
from kron_spark.readers.format import Format, Layout, Piece
from kron_spark.readers.ids import piece_of, pieces_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import refuse
from kron_spark.readers.text.stream import Line, Stream

START = r'\{\s*("|$)|\[\s*([\[{]|$)|\[\s*["\d-][^\]]*,.*\]$'


def _first(stream: Stream) -> Line | None:
    return stream.first(START, stream.rows)


def _record(text: str | bytes) -> dict[str | int, Any]:
    """A line's values by key, or by number from 1. Empty if it is no object or array."""
    with suppress(ValueError, RecursionError):
        value = json.loads(text)
        if isinstance(value, dict | list):
            return dict(value.items() if isinstance(value, dict) else enumerate(value, start=1))
    return {}


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    start = first.number if (first := _first(stream)) else 1
    records = [_record(row.text) for row in stream.rows if row.number >= start]
    if not records or (
        like and like.format == "jsonl" and {*(like.columns or ())} <= {*records[0]}
    ):
        return replace(like or Layout("jsonl", (1, 2)), leading=start - 1)
    if {"id", "label"} <= records[0].keys() and any(
        isinstance(record.get("id"), dict) or record.keys() & {"outE", "inE", "properties"}
        for record in records
    ):
        raise BadInput(f"{stream.name} is GraphSON (graphson); save its edges as CSV or Parquet")
    keys = list(records[0])
    names = [key for key in keys if isinstance(key, str)]
    table = Table(
        stream.name, names, len(keys), lambda c: [str(r[keys[c]]) for r in records if keys[c] in r]
    )
    is_flat = sum(_text(value) is not None for value in records[0].values()) >= 2
    if not is_flat or (len(records) == 1 and {"message", "error", "detail"} & {*keys}):
        refuse_other_text(stream)  # DOT, for one, may have a brace on a line of its own.
        raise BadInput(
            f"{stream.name} is a JSON document, and not JSON lines with two ids in each; save one "
            "edge to a line, as pandas does with orient='records', lines=True. For an object of "
            "nodes and links, give --input-format nodelink"
        )
    layout = table.layout("jsonl", choose(table, options))
    return replace(layout, leading=start - 1, skipped=stream.lines_before(start))


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    keys, line = layout.columns or (1, 2), layout.leading + 1
    weight = _weight_key(layout)
    for chunk in stream.chunks(layout.leading):
        if table := weight is None and _with_arrow(chunk, keys):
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
    ends, weights, comments = [], [], 0
    for number, text in enumerate(chunk.split(b"\n"), line):
        if text.lstrip().startswith((b"#", b"//")):
            comments += 1
        elif text.strip():
            record = _record(text)
            weights += [record.get(weight)] if weight else []
            for key in keys:
                if (end := _text(record.get(key))) is None:
                    fault = f"has no id under {key}" if record else "is not valid JSON, or too deep"
                    refuse(name, number, text, f"{fault}; fix it, or give --columns")
                ends.append(end)
    return piece_of(ends, (), weights)._replace(skipped=comments)


def _text(value: Any) -> str | None:
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value) if type(value) in (int, str) else None


FORMAT = Format(lambda stream: bool(_first(stream)), _describe, _read, ("columns",), in_parts=True)
