"""Amazon Neptune's Gremlin CSV: a header in every file, and an id on every edge."""

from functools import partial

import pyarrow as pa

from kron_spark.arrow.text import csv_cells, csv_header, joined, lines, typed_ids
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import refuse_names, rounded_times
from kron_spark.exports.format import Format, all_edge_columns, all_vertex_columns
from kron_spark.exports.parts import file_stem
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer

TYPES = {
    TypeId.DOUBLE: "Double",
    TypeId.LONG: "Long",
    TypeId.TIMESTAMP: "Date",
    TypeId.STRING: "String",
    TypeId.BOOLEAN: "Bool",
    TypeId.DATE: "Date",
    TypeId.VECTOR: "String",  # Neptune's arrays are sets, and only for vertices.
}
TIME_UNIT = "s"  # The loader's forms of a date have no fraction.
ID_AND_LABEL_BYTES = 12  # of an edge, roughly


def _check(source: ExportSource) -> None:
    rule = "a header has no space or comma, no ~ at its start and no \\ before its colon"
    refuse_names(source.value_columns, r"[ ,]|^~|\\$", rule)


def _write(writer: Writer) -> None:
    for name, vertices in writer.source.vertex_types.items():
        writer.write_parts(
            file_stem("vertices", name) + "-{}.csv",
            vertices.rows(),
            partial(_render_vertices, vertices.type),
            _header(["~id", "~label"], vertices.type.value_columns),
        )
    for name, edges in writer.source.edge_types.items():
        writer.write_parts(
            file_stem("edges", name) + "-{}.csv",
            edges.rows(edges.type.value_columns).numbered(),
            partial(_render_edges, edges.type),
            _header(["~id", "~from", "~to", "~label"], edges.type.value_columns),
        )


def _header(keys: list[str], columns: Columns) -> str:
    return csv_header([*keys, *(f"{column.name}:{TYPES[column.type.id]}" for column in columns)])


def _render_vertices(vertex_type: VertexType, batch: pa.RecordBatch) -> Bytes:
    ids, *values = batch.columns
    label = vertex_type.name or "vertex"
    cells = csv_cells(vertex_type.value_columns, values, TIME_UNIT)
    return lines(typed_ids(vertex_type.name, ids), label, *cells, separator=",")


def _render_edges(edge_type: EdgeType, batch: pa.RecordBatch) -> Bytes:
    src, dst, *values, row_numbers = batch.columns
    id_prefix = f"{edge_type.name}:" if edge_type.name else "e"
    return lines(
        joined(id_prefix, row_numbers),
        typed_ids(edge_type.source.name, src),
        typed_ids(edge_type.target.name, dst),
        edge_type.name or "edge",
        *csv_cells(edge_type.value_columns, values, TIME_UNIT),
        separator=",",
    )


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=partial(rounded_times, "seconds"),
    vertex_columns=all_vertex_columns,
    edge_columns=all_edge_columns,
    edge_bytes=lambda line: line + ID_AND_LABEL_BYTES,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
