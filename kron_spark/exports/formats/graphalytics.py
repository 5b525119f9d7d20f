"""LDBC Graphalytics: sorted `.v` and `.e` files, and the `.properties` file that names them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.text import edge_lines, lines
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.column import ID
from kron_spark.exports.checks import (
    FLOAT64_PRECISION,
    inexact_weights,
    require_an_edge,
    require_simple,
)
from kron_spark.exports.format import Format, least_vertices, weight_columns
from kron_spark.exports.parts import Parts
from kron_spark.exports.ranges import source_ranges
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.source import ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.jobs.adjacency import listed_ids
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.csr import Csr
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

ITERATIONS = 10
DAMPING_FACTOR = 0.85


class RangeSummary(NamedTuple):
    """What the `.properties` file needs to know of one range of ids."""

    vertices: int
    hub: int  # the first vertex with the most edges
    hub_degree: int


def algorithms(edge_type: EdgeType) -> tuple[str, ...]:
    """The algorithms that apply to a graph. Shortest paths need weights that are not negative."""
    weights = weight_columns(edge_type)
    if weights and weights[0].bounds[0] >= 0:
        return ("bfs", "cdlp", "lcc", "pr", "sssp", "wcc")
    return ("bfs", "cdlp", "lcc", "pr", "wcc")


def _check(source: ExportSource) -> None:
    require_simple(source.edges.type)
    require_an_edge(source.edges)


def _warnings(source: ExportSource) -> Iterator[str]:
    return inexact_weights(source.edges.type, FLOAT64_PRECISION, "its real numbers")


def _write(writer: Writer) -> None:
    name = writer.source.name
    edge_type = writer.source.edges.type
    weights = weight_columns(edge_type)
    ranges = source_ranges(edge_type, weights)
    vertex_parts = writer.parts("vertices-{}")
    edge_parts = writer.parts("edges-{}")
    work = partial(_write_range, edge_type, ranges, vertex_parts, edge_parts)
    summaries = writer.shuffle_edges(ranges, weights, work)
    with writer.creating(f"{name}.v") as sink:
        vertex_parts.drain(ranges.count, sink)
    with writer.creating(f"{name}.e") as sink:
        edge_parts.drain(ranges.count, sink)
    with writer.creating(f"{name}.properties") as sink:
        sink.write(_properties_file(writer.source, summaries).encode())


def _write_range(
    edge_type: EdgeType,
    ranges: RangePartitioner,
    vertex_parts: Parts,
    edge_parts: Parts,
    task: int,
    lists: ShufflePartition,
) -> RangeSummary:
    """Writes one range's part of the `.v` file and of the `.e` file."""
    vertex_type = replace(edge_type.source, properties=())  # Properties would shrink the batches.
    ids = listed_ids(vertex_type, ranges.ids(task), lists)
    vertex_count = 0
    with vertex_parts.file(task).creating() as sink:
        for batch in vertex_batches(vertex_type, ids, columns=[ID]):
            sink.write(lines(batch.column(0)))
            vertex_count += len(batch)
    edge_parts.write(task, _edge_lines(edge_type.undirected, lists.outgoing))
    degrees = np.diff(lists.outgoing.offsets)
    if len(degrees) == 0:
        return RangeSummary(vertex_count, hub=0, hub_degree=0)
    hub = int(lists.outgoing.row_ids[degrees.argmax()])
    return RangeSummary(vertex_count, hub, int(degrees.max()))


def _edge_lines(undirected: bool, neighbors: Csr) -> Iterator[Bytes]:
    """The lines of some lists' edges. An undirected edge is written only at its smaller end."""
    for src, dst, weights in sorted_edges(neighbors):
        rows = np.flatnonzero(src < dst) if undirected else np.arange(len(src))
        kept_weights = [values.take(to_arrow(rows)) for values in weights]
        yield edge_lines(src[rows], dst[rows], kept_weights, " ")


def _properties_file(source: ExportSource, summaries: list[RangeSummary]) -> str:
    edge_type = source.edges.type
    hub = max(summaries, key=lambda summary: summary.hub_degree).hub
    settings = {
        "vertex-file": f"{source.name}.v",
        "edge-file": f"{source.name}.e",
        "meta.vertices": sum(summary.vertices for summary in summaries),
        "meta.edges": source.edges.count,
        "directed": "false" if edge_type.undirected else "true",
        "algorithms": ", ".join(algorithms(edge_type)),
        "bfs.source-vertex": hub,
        "cdlp.max-iterations": ITERATIONS,
        "pr.damping-factor": DAMPING_FACTOR,
        "pr.num-iterations": ITERATIONS,
    }
    weights = weight_columns(edge_type)
    if weights:
        settings |= {"edge-properties.names": weights[0].name, "edge-properties.types": "real"}
    if "sssp" in algorithms(edge_type):
        settings |= {"sssp.weight-property": weights[0].name, "sssp.source-vertex": hub}
    return "".join(f"graph.{source.name}.{key} = {value}\n" for key, value in settings.items())


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=_warnings,
    edge_columns=weight_columns,
    vertex_bytes=lambda source: len("0\n") * least_vertices(source),
    folder=True,
    lists_vertices=True,
)
