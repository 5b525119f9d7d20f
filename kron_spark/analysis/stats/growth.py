"""A dataset's vertices, edges and effective diameter at several times up to its `as_of`."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.source import GraphSource, target_offset
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.time.lifetimes import vertex_lifetimes
from kron_spark.core.timestamps import EPOCH

# The shares of the time up to `as_of`: two early ones for the logarithmic axes, then even steps.
SHARES = (1 / 32, 1 / 16, *(eighths / 8 for eighths in range(1, 8)))
ROUND_UNITS = (timedelta(days=1), timedelta(minutes=1), timedelta(seconds=1))
MIN_UNITS = 64  # A time is rounded to a unit only if its span has this many.
MAX_COUNTED_IDS = 2**22  # More ids than this are counted by an even sample.


class Moment(NamedTuple):
    """A graph's size at one time."""

    time: datetime
    vertices: int  # With `drop_isolated`, those that have an edge at this time.
    edges: int
    effective_diameter: float
    is_sampled: bool  # The vertices are estimated.


def growth(graph: GraphStats) -> list[Moment]:
    """A graph's size at several times, each from a snapshot that is drawn again.

    The list is empty for a graph that has no history, or that is too large for memory.
    """
    edge_type = graph.source.edge_type
    if edge_type is None or edge_type.history is None:
        return []
    if edge_type.draws > graph.max_edges_in_memory:
        return []
    start = edge_type.history.start
    stop = edge_type.history.as_of or edge_type.history.stop
    times = {round_time(start, stop, share) for share in SHARES} | {stop}
    return [_moment(graph, _as_of(edge_type, time), time) for time in sorted(times)]


def round_time(start: datetime, stop: datetime, share: float) -> datetime:
    """The time at a share of a span, rounded down to a unit that is small beside the span."""
    time = start + (stop - start) * share
    for unit in ROUND_UNITS:
        if stop - start >= MIN_UNITS * unit:
            return time - (time - EPOCH) % unit
    return time


def _as_of(edge_type: EdgeType, time: datetime) -> EdgeType:
    """The same edges and vertices in the snapshot of another time."""
    source, target = (
        replace(end, history=replace(required(end.history), as_of=time))
        for end in (edge_type.source, edge_type.target)
    )
    history = replace(required(edge_type.history), as_of=time)
    return replace(edge_type, source=source, target=target, history=history)


def _moment(graph: GraphStats, snapshot: EdgeType, time: datetime) -> Moment:
    edges = GraphSource.drawn_from("", snapshot, graph.engine).all_cells(graph.engine)
    offset = target_offset(snapshot)
    structure = Structure(Cells(src, dst + offset) for src, dst in edges)
    if snapshot.source.drop_isolated:
        vertices = len(structure.ids)
        is_sampled = False
    else:
        ends = [snapshot.source, snapshot.target] if snapshot.is_bipartite else [snapshot.source]
        vertices = sum(_living_vertices(end) for end in ends)
        is_sampled = any(end.count > MAX_COUNTED_IDS for end in ends)
    edge_count = len(structure.edges.src)
    return Moment(time, vertices, edge_count, structure.effective_diameter(), is_sampled)


def _living_vertices(vertex_type: VertexType) -> int:
    """The number of a type's vertices in its snapshot. A large type's is estimated."""
    step = (vertex_type.count + MAX_COUNTED_IDS - 1) // MAX_COUNTED_IDS
    ids: Ints = np.arange(0, vertex_type.count, step)
    snapshot_time = required(vertex_type.history).snapshot_time
    is_alive = vertex_lifetimes(vertex_type, ids).alive(snapshot_time)
    return round(vertex_type.count * float(is_alive.mean()))
