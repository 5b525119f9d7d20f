"""Amazon Neptune's Gremlin CSV: a header in every file, and an id on every edge."""

from functools import partial

import pyarrow as pa

from kron_spark.core.jit import Bytes
from kron_spark.core.properties.kinds import LogicalType
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.text import csv_cells, csv_header, joined, lines
from kron_spark.exports.writer import ExportSource, Writer

TYPES = {
    LogicalType.DOUBLE: "Double",
    LogicalType.LONG: "Long",
    LogicalType.TIMESTAMP: "Date",
    LogicalType.STRING: "String",
}
TIME_UNIT = "s"  # The loader's forms of a date have no fraction.


def _check(source: ExportSource) -> None:
    rule = "a header has no space or comma, no ~ at its start and no \\ before its colon"
    refuse_names(every_property(source.spec), r"[ ,]|^~|\\$", rule)


def _write(writer: Writer) -> None:
    on_vertices, on_edges = writer.source.spec.vertex_property, writer.source.spec.edge_property
    head = _header(["~id", "~label"], on_vertices)
    writer.write_parts("vertices-{}.csv", writer.vertices(), partial(_vertices, on_vertices), head)
    head = _header(["~id", "~from", "~to", "~label"], on_edges)
    edges = writer.numbered(writer.edges(on_edges))
    writer.write_parts("edges-{}.csv", edges, partial(_edges, on_edges), head)


def _header(keys: list[str], properties: Properties) -> str:
    return csv_header([*keys, *(f"{p.name}:{TYPES[p.type]}" for p in properties)])


def _vertices(properties: Properties, batch: pa.RecordBatch) -> Bytes:
    ids, *columns = batch.columns
    return lines(ids, "vertex", *csv_cells(properties, columns, TIME_UNIT), separator=",")


def _edges(properties: Properties, batch: pa.RecordBatch) -> Bytes:
    src, dst, *columns, numbers = batch.columns
    cells = csv_cells(properties, columns, TIME_UNIT)
    return lines(joined("e", numbers), src, dst, "edge", *cells, separator=",")


FORMAT = Format(
    _write,
    _check,
    every_property,
    warnings=partial(rounded_times, "seconds"),
    edge_bytes=lambda line: line + 12,
    folder=True,
    in_parts=True,
    reads_vertices=True,
)
