"""METIS: line i lists the neighbours of vertex i, from 1. The header counts an edge once."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.schemas import adjacency_table
from kron_spark.arrow.text import joined, joined_lists, lines
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import (
    added_vertices,
    require_an_edge,
    require_simple,
    require_undirected,
)
from kron_spark.exports.format import Format, weight_columns
from kron_spark.exports.parts import Parts
from kron_spark.exports.ranges import as_properties, source_ranges, with_only
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.jobs.adjacency import records
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

HAS_EDGE_WEIGHTS = "001"  # in the header's `fmt` field


def _check(source: ExportSource) -> None:
    require_undirected(source.edges.type)
    require_simple(source.edges.type)
    require_an_edge(source.edges)


def _weights(edge_type: EdgeType) -> Columns:
    """The `weight` column, if it holds positive integers as METIS requires."""
    return tuple(
        weight
        for weight in weight_columns(edge_type)
        if weight.type.id is TypeId.LONG and weight.bounds[0] > 0
    )


def _warnings(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    edges = source.edges
    weights = _weights(edges.type)
    mean_weight = sum(weights[0].bounds) / 2 if weights else 1
    if max(2 * edges.count * mean_weight, edges.type.source.count) >= 2**31:
        yield (
            "has counts or a sum of weights beyond 2^31, where the usual 32-bit METIS overflows; "
            "use one built with IDXTYPEWIDTH 64"
        )


def _write(writer: Writer) -> None:
    edges = writer.source.edges
    weights = _weights(edges.type)
    ranges = source_ranges(edges.type, weights)
    parts = writer.parts("lines-{}")
    weights_only = with_only(edges.type, as_properties(edges.type, weights))
    writer.shuffle_edges(ranges, weights, partial(_write_range, weights_only, ranges, parts))
    header = f"{edges.type.source.count} {edges.count}"
    if weights:
        header += f" {HAS_EDGE_WEIGHTS}"
    with writer.creating() as sink:
        sink.write(f"{header}\n".encode())
        parts.drain(ranges.count, sink)


def _write_range(
    edge_type: EdgeType, ranges: RangePartitioner, parts: Parts, task: int, lists: ShufflePartition
) -> None:
    """Writes the lines of one range of ids.

    Every id gets a line, even with `--drop-isolated`, since a line's place is its id.
    """
    vertices = vertex_batches(edge_type.source, ranges.ids(task))
    batches = records(adjacency_table(edge_type).schema, vertices, lists.outgoing)
    parts.write(task, map(_render, batches))


def _render(batch: pa.RecordBatch) -> Bytes:
    _, neighbors, *weights = batch.columns
    numbers = to_arrow(to_numpy(neighbors.flatten()) + 1)
    # GAP drops a line's last neighbour unless a space follows it.
    entries = joined(numbers, *(column.flatten() for column in weights), "", separator=" ")
    return lines(joined_lists(neighbors, entries, ""))


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=_warnings,
    edge_columns=_weights,
    vertex_bytes=lambda source: source.vertices.type.count,  # a line break each
    is_positional=True,
)
