"""The edges table as CSV (RFC 4180), with its properties."""

from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.core.jit import Bytes
from kron_spark.exports.format import Format, Properties
from kron_spark.exports.text import csv_cells, csv_header, edge_lines
from kron_spark.exports.writer import Writer


def _write(writer: Writer) -> None:
    properties = writer.source.spec.edge_property
    names = ["src", "dst", *(prop.name for prop in properties)]
    head = csv_header(names) if writer.source.header else ""
    writer.write_file("", writer.edges(properties), partial(_render, properties), head)


def _render(properties: Properties, batch: pa.RecordBatch) -> Bytes:
    src, dst, *columns = batch.columns
    return edge_lines(to_numpy(src), to_numpy(dst), csv_cells(properties, columns), ",")


FORMAT = Format(_write, holds=lambda spec: spec.edge_property, optional_header=True)
