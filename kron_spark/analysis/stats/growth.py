"""A dataset's vertices, edges and effective diameter at several times up to its `as_of`."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.timestamps import EPOCH
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.lifetimes import vertex_lifetimes
from kron_spark.core.time.timeline import snapshot_time

# Of the time up to `as_of`: in even steps, after two early ones for the logarithmic axes.
SHARES = (1 / 32, 1 / 16, *(eighths / 8 for eighths in range(1, 8)))
ROUND_UNITS = (timedelta(days=1), timedelta(minutes=1), timedelta(seconds=1))
MIN_UNITS = 64  # A time is rounded to a unit only if its span has this many.
MAX_COUNTED_IDS = 2**22  # More are counted by an even sample.


class Moment(NamedTuple):
    """A graph's size at one time."""

    time: datetime
    vertices: int  # With `drop_isolated`, those that have an edge at this time.
    edges: int
    effective_diameter: float
    is_sampled: bool  # The vertices are estimated.


def growth(graph: GraphStats) -> list[Moment]:
    """The moments, each from a snapshot drawn again. None without time, or if it is too large."""
    spec = graph.source.spec
    if not (spec and spec.time) or spec.draws > graph.max_edges_in_memory:
        return []
    start, stop = spec.time[0], spec.as_of or spec.time[1]
    times = sorted({*(round_time(start, stop, share) for share in SHARES), stop})
    return [_moment(graph, spec.changed(as_of=time), time) for time in times]


def round_time(start: datetime, stop: datetime, share: float) -> datetime:
    """The time at a share of a span, rounded down to a unit that is small beside the span."""
    time = start + (stop - start) * share
    for unit in ROUND_UNITS:
        if stop - start >= MIN_UNITS * unit:
            return time - (time - EPOCH) % unit
    return time


def _moment(graph: GraphStats, spec: Spec, time: datetime) -> Moment:
    source = GraphSource.drawn("", spec, graph.engine)
    gap = spec.src_count * spec.is_bipartite
    held = Structure(Cells(src, dst + gap) for src, dst in source.all_cells(graph.engine))
    vertices, is_sampled = len(held.ids), False
    if not spec.drop_isolated:
        vertices = 0
        for end in dict.fromkeys((spec.source, spec.target)):
            ids: Ints = np.arange(0, end.count, -(-end.count // MAX_COUNTED_IDS))
            alive = vertex_lifetimes(spec, ids, end).alive(snapshot_time(spec))
            vertices += round(end.count * float(alive.mean()))
            is_sampled = is_sampled or len(ids) < end.count
    return Moment(time, vertices, len(held.edges.src), held.effective_diameter(), is_sampled)
