"""TinkerPop's GraphSON 3 adjacency lines: one vertex to a line, with its edges in and out.

Each edge is sent to both of its ends as text, with the number of the list that it belongs in. Its
id is its row in its table. With types, every id is a text like `Person:7`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches, to_arrow, to_numpy
from kron_spark.arrow.text import (
    TEXT,
    compute,
    joined,
    joined_lists,
    json_quote,
    lines,
    or_empty,
    quoted,
    ticks,
    typed_ids,
)
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.graph import SOURCE, TARGET, End
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.core.properties.property import Property
from kron_spark.exports.checks import refuse_names, rounded_times
from kron_spark.exports.format import Format, all_edge_columns, all_vertex_columns, least_vertices
from kron_spark.exports.parts import Parts, file_stem
from kron_spark.exports.ranges import end_ranges
from kron_spark.exports.source import Columns, ExportedVertices, ExportSource
from kron_spark.exports.writer import Writer, read_entries, with_stored_vertices
from kron_spark.jobs.adjacency import listed_ids
from kron_spark.jobs.tasks import in_turn
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.csr import Csr, spans_of
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle

TYPES = {TypeId.DOUBLE: "g:Double", TypeId.LONG: "g:Int64"}
CARRIED_SCHEMA = pa.schema({"list": pa.int64(), "number": pa.int64(), "text": TEXT})
# The rough length of an edge's text, and what each property adds besides its value
EDGE_TEXT_BYTES = 120
PROPERTY_TEXT_BYTES = 60
BATCH_ELEMENTS = 2**16  # vertices and edges


class EdgeList(NamedTuple):
    """One of the lists in a vertex's line: the edges with one label that start or end there."""

    label: str
    side: int  # SOURCE for a list in `outE`, and TARGET for one in `inE`


def _check(source: ExportSource) -> None:
    rule = "TinkerPop reserves @type, @value and a leading ~"
    refuse_names(source.value_columns, r"^~|^@(type|value)$", rule)
    for vertices in source.vertex_types.values():
        if vertices.type.count * len(vertices.type.value_columns) > 2**63:
            raise BadInput("cannot number this many vertex properties in 64 bits; generate fewer")


def _write(writer: Writer) -> None:
    for vertices in writer.source.vertex_types.values():
        _write_vertex_type(writer, vertices)


def _write_vertex_type(writer: Writer, vertices: ExportedVertices) -> None:
    ends = _ends_at(writer.source, vertices.type)
    readers = []
    edge_count = 0
    for list_number, end in enumerate(ends):
        edges = writer.source.edge_types[end.edge_type.name]
        rows = edges.rows(edges.type.value_columns).numbered()
        readers.append(read_entries(rows, partial(_entries, end, list_number)))
        edge_count += edges.count
    ranges = _ranges(vertices.type, ends)
    edge_lists = [EdgeList(end.edge_type.name or "edge", end.side) for end in ends]
    parts = writer.parts(file_stem("part", vertices.type.name) + "-{}.json")
    writer.shuffle(
        TwoLevelShuffle(ranges, ShuffleSerializer({Side.OUT: CARRIED_SCHEMA})),
        with_stored_vertices(in_turn(readers), vertices),
        partial(_write_range, vertices.type, edge_lists, ranges, parts),
        edge_count,
    )
    parts.check(ranges.count)


def _ends_at(source: ExportSource, vertex_type: VertexType) -> list[End]:
    """The ends of exported edge types that lie at a vertex type, the incoming ones first."""
    edge_types = [edges.type for edges in source.edge_types.values()]
    incoming = [End(each, TARGET) for each in edge_types if each.target.name == vertex_type.name]
    outgoing = [End(each, SOURCE) for each in edge_types if each.source.name == vertex_type.name]
    return incoming + outgoing


def _ranges(vertex_type: VertexType, ends: Sequence[End]) -> RangePartitioner:
    """Ranges of a type's ids, each with as much text as a task can hold."""
    property_bytes = 0
    id_stop = 1
    for edge_type, _ in ends:
        for column in edge_type.value_columns:
            property_bytes += PROPERTY_TEXT_BYTES + int(column.memory_bytes)
        id_stop = max(id_stop, edge_type.source.ids.stop, edge_type.target.ids.stop)
    mean_length = EDGE_TEXT_BYTES + property_bytes // max(1, len(ends))
    text = Property("text", "string", (mean_length, mean_length))
    return RangePartitioner(end_ranges(vertex_type, ends, (text,)).bounds, range(id_stop))


def _entries(end: End, list_number: int, batches: Batches) -> Iterator[Entries]:
    """The entries that take each numbered edge's text to the vertex at one of its ends."""
    edge_type = end.edge_type
    for batch in batches:
        src, dst, *values, row_numbers = batch.columns
        if end.side == SOURCE:
            here, there = src, dst
            other_end = ',"inV":', _id(edge_type.target.name, dst)
        else:
            here, there = dst, src
            other_end = ',"outV":', _id(edge_type.source.name, src)
        json_values = list(map(_value, edge_type.value_columns, values))
        properties = _properties(edge_type.value_columns, json_values)
        texts = joined('{"id":', _id(edge_type.name, row_numbers), *other_end, properties, "}")
        carried = [to_arrow(np.full(len(texts), list_number)), row_numbers, texts]
        yield Entries(Side.OUT, to_numpy(here), to_numpy(there), carried)


def _write_range(
    vertex_type: VertexType,
    edge_lists: Sequence[EdgeList],
    ranges: RangePartitioner,
    parts: Parts,
    task: int,
    lists: ShufflePartition,
) -> None:
    """A task: writes the lines of one range of ids."""

    def texts() -> Iterator[Bytes]:
        ids = listed_ids(vertex_type, ranges.ids(task), lists)
        for batch in vertex_batches(vertex_type, ids):
            for vertices, offsets in _cut(batch, lists.outgoing):
                yield _render(vertex_type, edge_lists, lists.outgoing, vertices, offsets)

    parts.write(task, texts())


def _cut(batch: pa.RecordBatch, edges: Csr) -> Iterator[tuple[pa.RecordBatch, Ints]]:
    """A batch's vertices, some at a time, with the offsets of their edges."""
    starts, stops = spans_of(edges, to_numpy(batch.column(0)))
    starts_with_edges = starts[stops > starts]
    first_edge = starts_with_edges[0] if len(starts_with_edges) else 0
    offsets = np.append(0, np.cumsum(stops - starts)) + first_edge
    elements = np.arange(len(offsets)) + offsets  # the running total of vertices and edges
    cuts = np.searchsorted(elements, np.arange(elements[0], elements[-1], BATCH_ELEMENTS))
    for start, stop in pairwise(sorted({*cuts.tolist(), len(batch)})):
        yield batch.slice(start, stop - start), offsets[start : stop + 1]


def _render(
    vertex_type: VertexType,
    edge_lists: Sequence[EdgeList],
    edges: Csr,
    vertices: pa.RecordBatch,
    offsets: Ints,
) -> Bytes:
    ids, *values = vertices.columns
    list_numbers, _, texts = (column[offsets[0] : offsets[-1]] for column in edges.properties)
    lists_by_side: dict[int, list[pa.Array]] = {SOURCE: [], TARGET: []}
    for list_number, (label, side) in enumerate(edge_lists):
        places = np.flatnonzero(to_numpy(list_numbers) == list_number)
        lists_by_side[side].append(_edge_list(label, texts, places, offsets - offsets[0]))
    return lines(
        '{"id":',
        _id(vertex_type.name, ids),
        f',"label":"{vertex_type.name or "vertex"}"',
        _object("inE", lists_by_side[TARGET]),
        _object("outE", lists_by_side[SOURCE]),
        _vertex_properties(vertex_type, ids, values),
        "}",
    )


def _edge_list(label: str, texts: pa.Array, places: Ints, offsets: Ints) -> pa.Array:
    """Each vertex's member `"label":[...]` with its edges among `places`; null with no edges."""
    places_by_vertex = arrays.lists(np.searchsorted(places, offsets), to_arrow(places))
    edges = joined_lists(places_by_vertex, texts.take(to_arrow(places)), ",")
    has_edges = np.diff(arrays.offsets_of(places_by_vertex)) > 0
    return arrays.with_nulls(joined(f'"{label}":[', edges, "]"), has_edges)


def _vertex_properties(
    vertex_type: VertexType, ids: pa.Array, values: Sequence[pa.Array]
) -> pa.Array | str:
    """Each vertex's member `properties`. TinkerPop gives each value an id of its own."""
    columns = vertex_type.value_columns
    json_values = []
    for index, (column, own_values) in enumerate(zip(columns, values, strict=True)):
        numbers = (to_numpy(ids) - vertex_type.first_id) * len(columns) + index
        value_ids = _id(vertex_type.name, to_arrow(numbers))
        value = _value(column, own_values)
        json_values.append(joined('[{"id":', value_ids, ',"value":', value, "}]"))
    return _properties(columns, json_values)


def _properties(columns: Columns, json_values: Sequence[pa.Array]) -> pa.Array | str:
    members = [
        joined(f"{json_quote(column.name)}:", value)
        for column, value in zip(columns, json_values, strict=True)
    ]
    return _object("properties", members)


def _object(key: str, members: Sequence[pa.Array]) -> pa.Array | str:
    """Each row's text `,"key":{...}` with the members that are not null; empty if all are null."""
    if not members:
        return ""
    inner = joined(*(or_empty(joined(",", member)) for member in members))
    inner = compute("binary_replace_slice", inner, 0, 1, "")  # without the first comma
    is_filled = np.diff(arrays.offsets_of(inner)) > 0
    return or_empty(arrays.with_nulls(joined(f',"{key}":{{', inner, "}"), is_filled))


def _value(column: Column, values: pa.Array) -> pa.Array:
    """A column's values as GraphSON. A null stays null."""
    if column.type.id is TypeId.STRING:
        return quoted(column, values, json_quote)
    if column.type.id is TypeId.VECTOR:
        members = joined_lists(values, _typed("g:Float", values.flatten()), ",")
        return arrays.with_nulls(_typed("g:List", joined("[", members, "]")), arrays.valid(values))
    if column.type.id is TypeId.TIMESTAMP:
        return _typed("g:Date", ticks(values, "ms").view(pa.int64()))
    if column.type.id is TypeId.DATE:
        return _typed("g:Date", values.cast(pa.date64()).view(pa.int64()))
    if column.type.id is TypeId.BOOLEAN:
        return values
    return _typed(TYPES[column.type.id], values)


def _id(type_name: str, ids: pa.Array) -> pa.Array:
    return joined('"', typed_ids(type_name, ids), '"') if type_name else _typed("g:Int64", ids)


def _typed(graphson_type: str, values: pa.Array) -> pa.Array:
    return joined(f'{{"@type":"{graphson_type}","@value":', values, "}")


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=partial(rounded_times, "milliseconds"),
    vertex_columns=all_vertex_columns,
    edge_columns=all_edge_columns,
    edge_bytes=lambda line: line + EDGE_TEXT_BYTES,
    vertex_bytes=lambda source: len('{"id":0,"label":"V"}') * least_vertices(source),
    folder=True,
    lists_vertices=True,
    in_parts=True,
    has_types=True,
)
