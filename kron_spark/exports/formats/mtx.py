"""Matrix Market coordinates: 1-based, and the lower triangle of a symmetric matrix."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.text import edge_lines
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import (
    FLOAT64_PRECISION,
    added_vertices,
    inexact_weights,
    require_no_repeats,
)
from kron_spark.exports.format import Format, weight_columns
from kron_spark.exports.source import ExportSource
from kron_spark.exports.writer import Writer

FIELDS = {TypeId.DOUBLE: "real", TypeId.LONG: "integer"}


def _check(source: ExportSource) -> None:
    require_no_repeats(source.edges.type)


def _warnings(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    yield from inexact_weights(source.edges.type, FLOAT64_PRECISION, "readers that use doubles")


def _write(writer: Writer) -> None:
    edges = writer.source.edges
    weights = weight_columns(edges.type)
    field = FIELDS[weights[0].type.id] if weights else "pattern"
    symmetry = "symmetric" if edges.type.undirected else "general"
    header = (
        f"%%MatrixMarket matrix coordinate {field} {symmetry}\n"
        f"{edges.type.source.count} {edges.type.target.count} {edges.count}\n"
    )
    writer.write_file("", edges.rows(weights), partial(_render, edges.type.undirected), header)


def _render(undirected: bool, batch: pa.RecordBatch) -> Bytes:
    src, dst, *weights = batch.columns
    row, column = (dst, src) if undirected else (src, dst)
    return edge_lines(to_numpy(row), to_numpy(column), weights, " ", first_id=1)


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=_warnings,
    edge_columns=weight_columns,
    is_positional=True,
    joins_types=True,
)
