"""CSV for `neo4j-admin database import`: for each table a header file, and parts without one."""

from functools import partial

import pyarrow as pa

from kron_spark.arrow.text import csv_cells, csv_header, lines
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.exports.format import Format, Properties, every_property, refuse_names
from kron_spark.exports.writer import ExportSource, Rows, Writer, file_stem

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
    refuse_names(every_property(source.spec), r"[(){}]", "its headers give ( ) { } a meaning")


def _write(writer: Writer) -> None:
    for name, own in writer.vertex_types().items():
        keys, properties = [f"id:ID{_space(name)}", ":LABEL"], own.source.spec.vertex_columns
        _write_table(
            own, file_stem("vertices", name), own.vertices(), keys, name or "Vertex", properties
        )
    for name, own in writer.edge_types().items():
        spec, properties = own.source.spec, own.source.spec.edge_columns
        keys = [
            f":START_ID{_space(spec.source.name)}",
            f":END_ID{_space(spec.target.name)}",
            ":TYPE",
        ]
        _write_table(
            own, file_stem("edges", name), own.edges(properties), keys, name or "EDGE", properties
        )


def _space(vertex_type: str) -> str:
    return f"({vertex_type})" if vertex_type else ""


def _write_table(
    writer: Writer, stem: str, rows: Rows, keys: list[str], label: str, properties: Properties
) -> None:
    names = [f"{prop.name}:{TYPES[prop.type.id]}" for prop in properties]
    with writer.creating(f"{stem}-header.csv") as sink:
        sink.write(csv_header([*keys, *names]).encode())
    writer.write_parts(stem + "-{}.csv", rows, partial(_render, label, properties))


def _render(label: str, properties: Properties, batch: pa.RecordBatch) -> Bytes:
    ids = batch.num_columns - len(properties)
    cells = csv_cells(properties, batch.columns[ids:], vector_signs=("", ";", ""))
    return lines(*batch.columns[:ids], label, *cells, separator=",")


FORMAT = Format(
    _write,
    _check,
    every_property,
    edge_bytes=lambda line: line + 5,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
