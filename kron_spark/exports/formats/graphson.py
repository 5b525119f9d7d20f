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
from kron_spark.arrow.arrays import to_arrow, to_numpy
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
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Stage, run_shuffle
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    listed_vertices,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.writer import ExportSource, Parts, Rows, Writer, file_stem
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.vertices import listed_ids, vertex_batches
from kron_spark.shuffle.csr import Csr, spans_of
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle

TYPES = {TypeId.DOUBLE: "g:Double", TypeId.LONG: "g:Int64"}
CARRIED = pa.schema({"list": pa.int64(), "number": pa.int64(), "text": TEXT})
TEXT_BYTES = 120  # of an edge, and half as many more for each property
BATCH_ELEMENTS = 2**16  # vertices and edges
MILLISECONDS_PER_DAY = 86_400_000


class End(NamedTuple):
    """One type's edges, at their sources (side 0) or at their destinations (side 1)."""

    spec: Spec
    rows: Rows
    side: int


def _check(source: ExportSource) -> None:
    spec = source.spec
    refuse_names(
        every_property(spec),
        r"^~|^@(type|value)$",
        "TinkerPop reserves @type, @value and a leading ~",
    )
    if spec.vertex_count * len(spec.vertex_columns) > 2**63:
        raise BadInput("cannot number this many vertex properties in 64 bits; generate fewer")


def _write(writer: Writer) -> None:
    for name, own in writer.vertex_types().items():
        ends = [
            End(spec, edges.numbered(edges.edges(spec.edge_columns)), side)
            for side in (1, 0)
            for edges in writer.edge_types().values()
            if ((spec := edges.source.spec).source, spec.target)[side].name == name
        ]
        spec, parts = own.source.spec, writer.parts(file_stem("part", name) + "-{}.json")
        shuffle = TwoLevelShuffle(_ranges(spec, ends), ShuffleSerializer({Side.OUT: CARRIED}))
        files = [(number, task) for number, end in enumerate(ends) for task in end.rows.tasks]
        read = partial(_entries, ends, files)
        write = partial(
            _write_range, spec, [(e.spec.type_name or "edge", e.side) for e in ends], shuffle, parts
        )
        count, edges = shuffle.partitioner.count, sum(end.rows.table.rows for end in ends)
        run_shuffle(
            writer.engine,
            shuffle,
            own.with_isolated(Stage("read edges", range(max(1, len(files))), read, edges, "edges")),
            Stage("export", range(count), write, edges, "edges"),
        )
        parts.check(count)


def _ranges(spec: Spec, ends: Sequence[End]) -> RangePartitioner:
    """Ranges of a type's ids, each with as much text as a task can hold."""
    every = [prop for end in ends for prop in end.spec.edge_columns]
    size = TEXT_BYTES + sum(TEXT_BYTES // 2 + int(prop.memory_bytes) for prop in every) // max(
        1, len(ends)
    )
    bare = spec.carrying((Property("text", "string", (size, size)),))
    others = tuple((base_sampler(end.spec), end.side) for end in ends if spec.type_name)
    ranges = Partitioning(
        base_sampler(bare), not spec.undirected, stored=True, others=others
    ).ranges
    stops = (ids.stop for end in ends for ids in end.rows.table.id_ranges)
    return RangePartitioner(ranges.bounds, range(max(stops, default=1)))


def _entries(ends: Sequence[End], files: Sequence[tuple[int, int]], task: int) -> Iterator[Entries]:
    for number, file in files[task : task + 1]:
        spec, rows, side = ends[number]
        key, other = [("inV", spec.target), ("outV", spec.source)][side]
        for src, dst, *columns, numbers in (batch.columns for batch in rows.read(file)):
            here, there = (dst, src) if side else (src, dst)
            values = list(map(_value, spec.edge_columns, columns))
            start = '{"id":', _id(spec.type_name, numbers), f',"{key}":', _id(other.name, there)
            texts = joined(*start, _properties(spec.edge_columns, values), "}")
            carried = [to_arrow(np.full(len(texts), number)), numbers, texts]
            yield Entries(Side.OUT, to_numpy(here), to_numpy(there), carried)


def _write_range(
    spec: Spec,
    lists: Sequence[tuple[str, int]],
    shuffle: TwoLevelShuffle,
    parts: Parts,
    task: int,
    arrived: Iterator[Entries],
) -> None:
    partition = shuffle.collect(task, arrived)
    vertices = vertex_batches(spec, listed_ids(spec, shuffle.partitioner.ids(task), partition))
    pieces = (piece for batch in vertices for piece in _cut(batch, partition.outgoing))
    parts.write(task, (_render(spec, lists, partition.outgoing, *piece) for piece in pieces))


def _cut(batch: pa.RecordBatch, edges: Csr) -> Iterator[tuple[pa.RecordBatch, Ints]]:
    """Some vertices at a time, with the offsets of their edges."""
    starts, stops = spans_of(edges, to_numpy(batch.column(0)))
    offsets = np.append(0, np.cumsum(stops - starts)) + (starts[stops > starts][:1].sum())
    elements = np.arange(len(offsets)) + offsets
    cuts = np.searchsorted(elements, np.arange(elements[0], elements[-1], BATCH_ELEMENTS))
    for start, stop in pairwise(sorted({*cuts.tolist(), len(batch)})):
        yield batch.slice(start, stop - start), offsets[start : stop + 1]


def _render(
    spec: Spec, lists: Sequence[tuple[str, int]], edges: Csr, batch: pa.RecordBatch, offsets: Ints
) -> Bytes:
    ids, *columns = batch.columns
    numbers, _, texts = (column[offsets[0] : offsets[-1]] for column in edges.properties)
    sides: list[list[pa.Array]] = [[], []]
    for number, (label, side) in enumerate(lists):
        places = np.flatnonzero(to_numpy(numbers) == number)
        own = arrays.lists(np.searchsorted(places, offsets - offsets[0]), to_arrow(places))
        listed = joined(f'"{label}":[', joined_lists(own, texts.take(to_arrow(places)), ","), "]")
        sides[side].append(arrays.with_nulls(listed, np.diff(arrays.offsets_of(own)) > 0))
    values = []
    for index, (prop, column) in enumerate(zip(spec.vertex_columns, columns, strict=True)):
        own_id = _id(
            spec.type_name, to_arrow((to_numpy(ids) - spec.first_id) * len(columns) + index)
        )
        values.append(joined('[{"id":', own_id, ',"value":', _value(prop, column), "}]"))
    label = f',"label":"{spec.type_name or "vertex"}"'
    members = (
        _object("inE", sides[1]),
        _object("outE", sides[0]),
        _properties(spec.vertex_columns, values),
    )
    return lines('{"id":', _id(spec.type_name, ids), label, *members, "}")


def _properties(properties: Properties, values: Sequence[pa.Array]) -> pa.Array | str:
    pairs = [joined(f"{json_quote(p.name)}:", v) for p, v in zip(properties, values, strict=True)]
    return _object("properties", pairs)


def _object(key: str, members: Sequence[pa.Array]) -> pa.Array | str:
    """A member that holds those of the others that are not null; empty if all are."""
    if not members:
        return ""
    inner = joined(*(or_empty(joined(",", member)) for member in members))
    inner = compute("binary_replace_slice", inner, 0, 1, "")
    is_filled = np.diff(arrays.offsets_of(inner)) > 0
    return or_empty(arrays.with_nulls(joined(f',"{key}":{{', inner, "}"), is_filled))


def _value(prop: Property, column: pa.Array) -> pa.Array:
    if prop.type.id is TypeId.STRING:
        return quoted(prop, column, json_quote)
    if prop.type.id is TypeId.VECTOR:
        members = joined_lists(column, _typed("g:Float", column.flatten()), ",")
        return arrays.with_nulls(_typed("g:List", joined("[", members, "]")), arrays.valid(column))
    if prop.type.id is TypeId.TIMESTAMP:
        return _typed("g:Date", ticks(column, "ms").view(pa.int64()))
    if prop.type.id is TypeId.DATE:
        return _typed("g:Date", column.cast(pa.date64()).view(pa.int64()))
    return _typed(TYPES[prop.type.id], column) if prop.type.id in TYPES else column


def _id(type_name: str, ids: pa.Array) -> pa.Array:
    return joined('"', typed_ids(type_name, ids), '"') if type_name else _typed("g:Int64", ids)


def _typed(name: str, column: pa.Array) -> pa.Array:
    return joined(f'{{"@type":"{name}","@value":', column, "}")


FORMAT = Format(
    _write,
    _check,
    every_property,
    warnings=partial(rounded_times, "milliseconds"),
    edge_bytes=lambda line: line + 120,
    vertex_bytes=lambda spec: len('{"id":0,"label":"V"}') * listed_vertices(spec),
    folder=True,
    lists_vertices=True,
    in_parts=True,
    has_types=True,
)
