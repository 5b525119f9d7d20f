"""METIS: line i lists the neighbours of vertex i, from 1. The header counts an edge once."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.schemas import adjacency_table
from kron_spark.arrow.text import joined, joined_lists, lines
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.spec.spec import Spec
from kron_spark.exports.format import (
    Format,
    Properties,
    added_vertices,
    require_an_edge,
    require_simple,
    require_undirected,
    weight,
)
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.jobs.adjacency import records
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

HAS_EDGE_WEIGHTS = " 001"


def _check(source: ExportSource) -> None:
    require_undirected(source.spec)
    require_simple(source.spec)
    require_an_edge(source)


def _weight(spec: Spec) -> Properties:
    """The `weight` property, if it is a positive integer as METIS requires."""
    return tuple(p for p in weight(spec) if p.type.id is TypeId.LONG and p.bounds[0] > 0)


def _warnings(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    mean = next((sum(prop.bounds) / 2 for prop in _weight(source.spec)), 1)
    if max(2 * source.edges.rows * mean, source.spec.vertex_count) >= 2**31:
        yield (
            "has counts or a sum of weights beyond 2^31, where the usual 32-bit METIS overflows; "
            "use one built with IDXTYPEWIDTH 64"
        )


def _write(writer: Writer) -> None:
    spec, parts = writer.source.spec, writer.parts("lines-{}")
    weights = _weight(spec)
    partitioning = writer.partitioning(weights)
    work = partial(_write_range, partitioning.sampler.spec, partitioning.ranges, parts)
    writer.shuffle_edges(writer.edges(weights), partitioning, work)
    head = f"{spec.vertex_count} {writer.source.edges.rows}{HAS_EDGE_WEIGHTS * len(weights)}\n"
    with writer.creating() as sink:
        sink.write(head.encode())
        parts.drain(partitioning.ranges.count, sink)


def _write_range(
    spec: Spec, ranges: RangePartitioner, parts: Parts, task: int, partition: ShufflePartition
) -> None:
    """Writes the lines of one range of ids.

    Every id gets a line, even with `--drop-isolated`, since a line's place is its id.
    """
    vertices = vertex_batches(spec, ranges.ids(task))
    batches = records(adjacency_table(spec).schema, vertices, partition.outgoing)
    parts.write(task, map(_render, batches))


def _render(batch: pa.RecordBatch) -> Bytes:
    _, neighbors, *weights = batch.columns
    numbers = to_arrow(to_numpy(neighbors.flatten()) + 1)
    # GAP drops a line's last neighbour unless a space follows it.
    entries = joined(numbers, *(column.flatten() for column in weights), "", separator=" ")
    return lines(joined_lists(neighbors, entries, ""))


FORMAT = Format(
    _write,
    _check,
    _weight,
    warnings=_warnings,
    vertex_bytes=lambda spec: spec.vertex_count,
    is_positional=True,
)
