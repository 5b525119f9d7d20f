"""CSV for `neo4j-admin database import`: for each table a header file, and parts without one."""

from functools import partial

import pyarrow as pa

from kron_spark.arrow.text import csv_cells, csv_header, lines
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import refuse_names
from kron_spark.exports.format import Format, all_edge_columns, all_vertex_columns
from kron_spark.exports.parts import file_stem
from kron_spark.exports.projection import Projection
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer

TYPES = {
    TypeId.DOUBLE: "double",
    TypeId.LONG: "long",
    TypeId.TIMESTAMP: "datetime",
    TypeId.STRING: "string",
    TypeId.BOOLEAN: "boolean",
    TypeId.DATE: "date",
    TypeId.VECTOR: "float[]",
}


def _check(source: ExportSource) -> None:
    refuse_names(source.value_columns, r"[(){}]", "its headers give ( ) { } a meaning")


def _write(writer: Writer) -> None:
    for name, vertices in writer.source.vertex_types.items():
        keys = [f"id:ID{_id_space(vertices.type)}", ":LABEL"]
        columns = vertices.type.value_columns
        stem = file_stem("vertices", name)
        _write_table(writer, stem, vertices.rows(), keys, name or "Vertex", columns)
    for name, edges in writer.source.edge_types.items():
        keys = [
            f":START_ID{_id_space(edges.type.source)}",
            f":END_ID{_id_space(edges.type.target)}",
            ":TYPE",
        ]
        columns = edges.type.value_columns
        stem = file_stem("edges", name)
        _write_table(writer, stem, edges.rows(columns), keys, name or "EDGE", columns)


def _id_space(vertex_type: VertexType) -> str:
    """The part of a header that keeps one type's ids apart from other types' ids."""
    return f"({vertex_type.name})" if vertex_type.name else ""


def _write_table(
    writer: Writer, stem: str, rows: Projection, keys: list[str], label: str, columns: Columns
) -> None:
    """Writes a table's header file and parts. `keys` are the headings of the ids and the label."""
    headings = [f"{column.name}:{TYPES[column.type.id]}" for column in columns]
    with writer.creating(f"{stem}-header.csv") as sink:
        sink.write(csv_header([*keys, *headings]).encode())
    writer.write_parts(stem + "-{}.csv", rows, partial(_render, label, columns))


def _render(label: str, columns: Columns, batch: pa.RecordBatch) -> Bytes:
    id_count = batch.num_columns - len(columns)
    cells = csv_cells(columns, batch.columns[id_count:], vector_characters=("", ";", ""))
    return lines(*batch.columns[:id_count], label, *cells, separator=",")


FORMAT = Format(
    write=_write,
    check=_check,
    vertex_columns=all_vertex_columns,
    edge_columns=all_edge_columns,
    edge_bytes=lambda line: line + len(",EDGE"),
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
