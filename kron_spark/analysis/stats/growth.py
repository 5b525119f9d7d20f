"""A dataset's vertices, edges and effective diameter at several times up to its `as_of`."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.core.spec import Spec
from kron_spark.core.time.lifetimes import vertex_lifetimes
from kron_spark.core.time.timeline import snapshot_time

SHARES = tuple(2 ** (-half / 2) for half in range(10, -1, -1))  # of the time up to `as_of`
MAX_COUNTED_IDS = 2**22  # More are counted by an even sample.


class Moment(NamedTuple):
    """A graph's size at one time."""

    time: datetime
    vertices: float
    edges: int
    effective_diameter: float


def growth(graph: GraphStats) -> list[Moment]:
    """The moments, each from a snapshot drawn again. None without time, or if it is too large."""
    spec = graph.source.spec
    if not (spec and spec.time) or spec.draws > graph.max_edges_in_memory:
        return []
    start, stop = spec.time[0], spec.as_of or spec.time[1]
    times = (start + (stop - start) * share for share in SHARES)
    return [_moment(graph, spec.changed(as_of=time), time) for time in times]


def _moment(graph: GraphStats, spec: Spec, time: datetime) -> Moment:
    source = GraphSource.drawn("", spec, graph.engine)
    gap = spec.src_count * spec.is_bipartite
    held = Structure(Cells(src, dst + gap) for src, dst in source.all_cells(graph.engine))
    vertices = float(len(held.ids))
    if not spec.drop_isolated:
        vertices = 0.0
        for end in dict.fromkeys((spec.source, spec.target)):
            ids: Ints = np.arange(0, end.count, -(-end.count // MAX_COUNTED_IDS))
            alive = vertex_lifetimes(spec, ids, end).alive(snapshot_time(spec))
            vertices += end.count * float(alive.mean())
    return Moment(time, vertices, len(held.edges.src), held.effective_diameter())
