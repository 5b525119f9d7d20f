"""CSV for `neo4j-admin database import`: for each table a header file, and parts without one."""

from functools import partial

import pyarrow as pa

from kron_spark.core.jit import Bytes
from kron_spark.core.properties.kinds import LogicalType
from kron_spark.exports.format import Format, Properties, every_property, refuse_names
from kron_spark.exports.text import csv_cells, csv_header, lines
from kron_spark.exports.writer import ExportSource, Writer

TYPES = {
    LogicalType.DOUBLE: "double",
    LogicalType.LONG: "long",
    LogicalType.TIMESTAMP: "datetime",
    LogicalType.STRING: "string",
}


def _check(source: ExportSource) -> None:
    refuse_names(every_property(source.spec), r"[(){}]", "its headers give ( ) { } a meaning")


def _write(writer: Writer) -> None:
    spec = writer.source.spec
    on_vertices, on_edges = spec.vertex_property, spec.edge_property
    for table, rows, keys, label, properties in (
        ("vertices", writer.vertices(), ["id:ID", ":LABEL"], "Vertex", on_vertices),
        ("edges", writer.edges(on_edges), [":START_ID", ":END_ID", ":TYPE"], "EDGE", on_edges),
    ):
        names = [f"{prop.name}:{TYPES[prop.type]}" for prop in properties]
        with writer.creating(f"{table}-header.csv") as sink:
            sink.write(csv_header([*keys, *names]).encode())
        writer.write_parts(table + "-{}.csv", rows, partial(_render, label, properties))


def _render(label: str, properties: Properties, batch: pa.RecordBatch) -> Bytes:
    ids = batch.num_columns - len(properties)
    cells = csv_cells(properties, batch.columns[ids:])
    return lines(*batch.columns[:ids], label, *cells, separator=",")


FORMAT = Format(
    _write,
    _check,
    every_property,
    edge_bytes=lambda line: line + 5,
    folder=True,
    in_parts=True,
    reads_vertices=True,
)
