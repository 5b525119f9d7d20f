"""Matrix Market coordinates: 1-based, and the lower triangle of a symmetric matrix."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.text import edge_lines
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.exports.format import (
    Format,
    added_vertices,
    inexact_weights,
    require_no_repeats,
    weight,
)
from kron_spark.exports.writer import ExportSource, Writer

FIELDS = {TypeId.DOUBLE: "real", TypeId.LONG: "integer"}


def _write(writer: Writer) -> None:
    spec = writer.source.spec
    weights = weight(spec)
    field = FIELDS[weights[0].type] if weights else "pattern"
    symmetry = "symmetric" if spec.undirected else "general"
    head = (
        f"%%MatrixMarket matrix coordinate {field} {symmetry}\n"
        f"{spec.src_count} {spec.dst_count} {writer.source.edges.rows}\n"
    )
    writer.write_file("", writer.edges(weights), partial(_render, spec.undirected), head)


def _render(undirected: bool, batch: pa.RecordBatch) -> Bytes:
    src, dst, *weights = batch.columns
    row, column = (dst, src) if undirected else (src, dst)
    return edge_lines(to_numpy(row), to_numpy(column), weights, " ", first_id=1)


def _warnings(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    yield from inexact_weights(source.spec, 53, "readers that use doubles")


FORMAT = Format(
    _write,
    lambda source: require_no_repeats(source.spec),
    weight,
    warnings=_warnings,
    is_positional=True,
    joins_types=True,
)
