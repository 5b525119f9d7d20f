"""LDBC Graphalytics: sorted `.v` and `.e` files, and the `.properties` file that names them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.text import edge_lines, lines
from kron_spark.core.jit import Bytes
from kron_spark.core.spec.spec import Spec
from kron_spark.exports.format import (
    Format,
    inexact_weights,
    listed_vertices,
    require_an_edge,
    require_simple,
    weight,
)
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.jobs.vertices import listed_ids, vertex_batches
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

ITERATIONS = 10
DAMPING_FACTOR = 0.85


class RangeSummary(NamedTuple):
    """What the `.properties` file needs to know of one range of ids."""

    vertices: int
    hub: int  # the first vertex with the most edges
    hub_degree: int


def algorithms(spec: Spec) -> tuple[str, ...]:
    """Those that are defined for a graph. Shortest paths need weights that are not negative."""
    paths = ["sssp" for prop in weight(spec) if prop.bounds[0] >= 0]
    return ("bfs", "cdlp", "lcc", "pr", *paths, "wcc")


def _check(source: ExportSource) -> None:
    require_simple(source.spec)
    require_an_edge(source)


def _write(writer: Writer) -> None:
    name, weights = writer.source.name, weight(writer.source.spec)
    partitioning = writer.partitioning(weights)
    vertices, edges = writer.parts("vertices-{}"), writer.parts("edges-{}")
    spec = writer.source.spec.changed(vertex_property=())
    work = partial(_write_range, spec, partitioning.ranges, vertices, edges)
    summaries = writer.shuffle_edges(writer.edges(weights), partitioning, work)
    for suffix, parts in ((".v", vertices), (".e", edges)):
        with writer.creating(name + suffix) as sink:
            parts.drain(len(summaries), sink)
    with writer.creating(f"{name}.properties") as sink:
        sink.write(_properties(writer.source, summaries).encode())


def _write_range(
    spec: Spec,
    ranges: RangePartitioner,
    vertices: Parts,
    edges: Parts,
    task: int,
    partition: ShufflePartition,
) -> RangeSummary:
    count = 0
    with vertices.file(task).creating() as sink:
        for batch in vertex_batches(spec, listed_ids(spec, ranges.ids(task), partition)):
            sink.write(lines(batch.column(0)))
            count += len(batch)
    edges.write(task, _edge_lines(spec.undirected, partition))
    degrees = np.diff(partition.outgoing.offsets)
    if len(degrees) == 0:
        return RangeSummary(count, 0, 0)
    return RangeSummary(
        count, int(partition.outgoing.row_ids[degrees.argmax()]), int(degrees.max())
    )


def _edge_lines(undirected: bool, partition: ShufflePartition) -> Iterator[Bytes]:
    for src, dst, weights in sorted_edges(partition.outgoing):
        rows = np.flatnonzero(src < dst) if undirected else np.arange(len(src))
        yield edge_lines(src[rows], dst[rows], [w.take(to_arrow(rows)) for w in weights], " ")


def _properties(source: ExportSource, summaries: list[RangeSummary]) -> str:
    hub = max(summaries, key=lambda summary: summary.hub_degree).hub
    settings = {
        "vertex-file": f"{source.name}.v",
        "edge-file": f"{source.name}.e",
        "meta.vertices": sum(summary.vertices for summary in summaries),
        "meta.edges": source.edges.rows,
        "directed": "false" if source.spec.undirected else "true",
        "algorithms": ", ".join(algorithms(source.spec)),
        "bfs.source-vertex": hub,
        "cdlp.max-iterations": ITERATIONS,
        "pr.damping-factor": DAMPING_FACTOR,
        "pr.num-iterations": ITERATIONS,
    }
    for prop in weight(source.spec):
        settings |= {"edge-properties.names": prop.name, "edge-properties.types": "real"}
        if "sssp" in algorithms(source.spec):
            settings |= {"sssp.weight-property": prop.name, "sssp.source-vertex": hub}
    return "".join(f"graph.{source.name}.{key} = {value}\n" for key, value in settings.items())


FORMAT = Format(
    _write,
    _check,
    weight,
    warnings=lambda source: inexact_weights(source.spec, 53, "its real numbers"),
    vertex_bytes=lambda spec: len("0\n") * listed_vertices(spec),
    folder=True,
    lists_vertices=True,
)
