"""Amazon Neptune's Gremlin CSV: a header in every file, and an id on every edge."""

from functools import partial

import pyarrow as pa

from kron_spark.arrow.text import csv_cells, csv_header, joined, lines, typed_ids
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.spec.spec import Spec
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.writer import ExportSource, Writer, file_stem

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


def _check(source: ExportSource) -> None:
    rule = "a header has no space or comma, no ~ at its start and no \\ before its colon"
    refuse_names(every_property(source.spec), r"[ ,]|^~|\\$", rule)


def _write(writer: Writer) -> None:
    for name, own in writer.vertex_types().items():
        spec, pattern = own.source.spec, file_stem("vertices", name) + "-{}.csv"
        head = _header(["~id", "~label"], spec.vertex_columns)
        own.write_parts(pattern, own.vertices(), partial(_vertices, spec), head)
    for name, own in writer.edge_types().items():
        spec, pattern = own.source.spec, file_stem("edges", name) + "-{}.csv"
        head = _header(["~id", "~from", "~to", "~label"], spec.edge_columns)
        own.write_parts(
            pattern, own.numbered(own.edges(spec.edge_columns)), partial(_edges, spec), head
        )


def _header(keys: list[str], properties: Properties) -> str:
    return csv_header([*keys, *(f"{p.name}:{TYPES[p.type.id]}" for p in properties)])


def _vertices(spec: Spec, batch: pa.RecordBatch) -> Bytes:
    ids, *columns = batch.columns
    name, cells = spec.type_name, csv_cells(spec.vertex_columns, columns, TIME_UNIT)
    return lines(typed_ids(name, ids), name or "vertex", *cells, separator=",")


def _edges(spec: Spec, batch: pa.RecordBatch) -> Bytes:
    src, dst, *columns, numbers = batch.columns
    name, cells = spec.type_name, csv_cells(spec.edge_columns, columns, TIME_UNIT)
    ends = typed_ids(spec.source.name, src), typed_ids(spec.target.name, dst)
    return lines(
        joined(f"{name}:" if name else "e", numbers), *ends, name or "edge", *cells, separator=","
    )


FORMAT = Format(
    _write,
    _check,
    every_property,
    warnings=partial(rounded_times, "seconds"),
    edge_bytes=lambda line: line + 12,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
