"""TinkerPop's GraphSON 3 adjacency lines: one vertex to a line, with its edges in and out.

An edge's id is its row in the edges table. It is sent to both of its ends, and the copy for the
destination is told apart by the complement of that id.
"""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import Batches, offsets_of, to_arrow, to_numpy
from kron_spark.arrow.schemas import vertex_table
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.properties.kinds import LogicalType, Property
from kron_spark.core.spec import Spec
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.text import compute, joined, joined_lists, lines, quoted, ticks
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.jobs.adjacency import records
from kron_spark.jobs.vertices import listed_ids, vertex_batches
from kron_spark.shuffle.csr import Csr, from_sorted
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side
from kron_spark.shuffle.partitioners import RangePartitioner

EDGE_ID = Property("id", "long", (0, 0))
TYPES = {
    LogicalType.DOUBLE: "g:Double",
    LogicalType.LONG: "g:Int64",
    LogicalType.TIMESTAMP: "g:Date",
}
BATCH_ELEMENTS = 2**16  # vertices and edges; each takes a hundred bytes or more as text

_json = partial(json.dumps, ensure_ascii=False)


def _check(source: ExportSource) -> None:
    spec = source.spec
    refuse_names(
        every_property(spec),
        r"^~|^@(type|value)$",
        "TinkerPop reserves @type, @value and a leading ~",
    )
    if spec.vertex_count * len(spec.vertex_property) > 2**63:
        raise BadInput("cannot number this many vertex properties in 64 bits; generate fewer")


def _write(writer: Writer) -> None:
    spec, parts = writer.source.spec, writer.parts("part-{}.json")
    partitioning = writer.partitioning(
        [EDGE_ID, *spec.edge_property], in_neighbors=not spec.undirected
    )
    rows = writer.numbered(writer.edges(spec.edge_property))
    work = partial(_write_range, spec, partitioning.ranges, parts)
    writer.shuffle_edges(rows, partitioning, work, _at_both_ends)
    parts.check(partitioning.ranges.count)


def _at_both_ends(batches: Batches) -> Iterator[Entries]:
    for src, dst, *columns, ids in (batch.columns for batch in batches):
        yield Entries(Side.OUT, to_numpy(src), to_numpy(dst), [ids, *columns])
        yield Entries(Side.OUT, to_numpy(dst), to_numpy(src), [to_arrow(~to_numpy(ids)), *columns])


def _write_range(
    spec: Spec, ranges: RangePartitioner, parts: Parts, task: int, partition: ShufflePartition
) -> None:
    both = partition.outgoing
    ids = to_numpy(both.properties[0])
    outgoing, incoming = (_some(both, np.flatnonzero(mask)) for mask in (ids >= 0, ids < 0))
    side = [("list", pa.list_(kind)) for kind in (pa.int64(), *(p.type for p in both.properties))]
    schema = pa.schema([*vertex_table(spec).schema, *side, *side])
    batches = records(
        schema,
        vertex_batches(spec, listed_ids(spec, ranges.ids(task), partition)),
        outgoing,
        incoming,
    )
    parts.write(task, (_render(spec, some) for batch in batches for some in _cut(batch)))


def _some(both: Csr, rows: Ints) -> Csr:
    row_ids = np.repeat(both.row_ids, np.diff(both.offsets))[rows]
    ids, *columns = (column.take(to_arrow(rows)) for column in both.properties)
    edge_ids = np.maximum(to_numpy(ids), ~to_numpy(ids))
    return from_sorted(row_ids, both.ids[rows], [to_arrow(edge_ids), *columns])


def _cut(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    lists = (column for column in batch.columns if pa.types.is_list(column.type))
    offsets = [offsets_of(column) for column in lists]
    elements = np.arange(len(batch) + 1) + offsets[0] + offsets[-1]
    cuts = np.searchsorted(elements, np.arange(elements[0], elements[-1], BATCH_ELEMENTS))
    for start, stop in pairwise(sorted({*cuts.tolist(), len(batch)})):
        yield batch.slice(start, stop - start)


def _render(spec: Spec, batch: pa.RecordBatch) -> Bytes:
    first_list, side = 1 + len(spec.vertex_property), 2 + len(spec.edge_property)
    ids, *columns = batch.columns[:first_list]
    incoming = _edges("inE", "outV", spec.edge_property, batch.columns[-side:])
    outgoing = _edges("outE", "inV", spec.edge_property, batch.columns[first_list:-side])
    values = []
    for index, (prop, column) in enumerate(zip(spec.vertex_property, columns, strict=True)):
        own_id = _long(to_arrow(to_numpy(ids) * len(columns) + index))
        values.append(joined('[{"id":', own_id, ',"value":', _value(prop, column), "}]"))
    properties = _properties(spec.vertex_property, values)
    return lines('{"id":', _long(ids), ',"label":"vertex"', incoming, outgoing, properties, "}")


def _edges(key: str, other_end: str, properties: Properties, lists: Sequence[pa.Array]) -> pa.Array:
    """Each vertex's `inE` or `outE` member as text; empty if it has no such edges."""
    others, ids, *columns = (column.flatten() for column in lists)
    members = _properties(properties, list(map(_value, properties, columns)))
    edges = joined('{"id":', _long(ids), f',"{other_end}":', _long(others), members, "}")
    listed = joined_lists(lists[0], edges, ",")
    has_edges = to_arrow(np.diff(offsets_of(lists[0]))).cast(pa.bool_())
    return compute("if_else", has_edges, joined(f',"{key}":{{"edge":[', listed, "]}"), listed)


def _properties(properties: Properties, values: Sequence[pa.Array]) -> pa.Array | str:
    if not properties:
        return ""
    pairs = (joined(f"{_json(p.name)}:", v) for p, v in zip(properties, values, strict=True))
    return joined(',"properties":{', joined(*pairs, separator=","), "}")


def _value(prop: Property, column: pa.Array) -> pa.Array:
    if prop.type is LogicalType.STRING:
        return quoted(prop, column, _json)
    number = ticks(column, "ms").view(pa.int64()) if prop.type is LogicalType.TIMESTAMP else column
    return _typed(TYPES[prop.type], number)


def _long(column: pa.Array) -> pa.Array:
    return _typed(TYPES[LogicalType.LONG], column)


def _typed(name: str, column: pa.Array) -> pa.Array:
    return joined(f'{{"@type":"{name}","@value":', column, "}")


FORMAT = Format(
    _write,
    _check,
    every_property,
    warnings=partial(rounded_times, "milliseconds"),
    edge_bytes=lambda line: line + 120,
    folder=True,
    in_parts=True,
)
