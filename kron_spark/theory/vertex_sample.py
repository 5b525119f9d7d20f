"""A weighted sample of a type's vertices with their lifetimes, and a snapshot's isolated ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.history import required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Floats
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.sampling.automaton import restrict
from kron_spark.core.time.lifetimes import Lifetimes, vertex_lifetimes
from kron_spark.core.time.timeline import born_count, timeline_of
from kron_spark.theory.isolated import EdgeSubset, isolation_sample
from kron_spark.theory.snapshot import SAMPLES, snapshot_edges


class VertexSample(NamedTuple):
    """The lifetimes of some vertices, and how many rows each vertex stands for."""

    lifetimes: Lifetimes
    weight: Floats


def vertex_sample(graph: Graph, vertex_type: VertexType, time: int, most: int) -> VertexSample:
    """A sample of those of a type's vertices that are born by a time, and are not dropped."""
    born = born_count(vertex_type, time)
    if graph.drop_isolated:
        sample = isolation_sample(graph, vertex_type, _edges_at_any_time, born)
        weight = sample.weight * (1 - sample.isolated_chance)
        return VertexSample(vertex_lifetimes(vertex_type, sample.ids), weight)
    stride = (born + most - 1) // most
    ids = np.arange(0, born, stride)
    return VertexSample(vertex_lifetimes(vertex_type, ids), np.full(len(ids), born / len(ids)))


def snapshot_vertices(graph: Graph, vertex_type: VertexType) -> int:
    """About how many of a type's vertices are in the snapshot."""
    time = required(graph.history).snapshot_time
    sample = vertex_sample(graph, vertex_type, time, SAMPLES)
    return round(float(sample.weight @ sample.lifetimes.alive(time)))


def snapshot_isolated(graph: Graph, vertex_type: VertexType) -> int:
    """About how many of a type's vertices in the snapshot have no edge in the snapshot."""
    time = required(graph.history).snapshot_time
    born = born_count(vertex_type, time)
    sample = isolation_sample(graph, vertex_type, _edges_in_snapshot, born)
    chance = sample.isolated_chance
    if graph.drop_isolated:  # A vertex that never has an edge has no row.
        dropped = isolation_sample(graph, vertex_type, _edges_at_any_time, born).isolated_chance
        chance = np.maximum(0, chance - dropped)
    is_alive = vertex_lifetimes(vertex_type, sample.ids).alive(time)
    return round(float(sample.weight @ np.where(is_alive, chance, 0.0)))


def _edges_in_snapshot(edge_type: EdgeType) -> EdgeSubset:
    time = required(edge_type.history).snapshot_time
    return _evenly_thinned(edge_type, time, snapshot_edges(edge_type).alive_share)


def _edges_at_any_time(edge_type: EdgeType) -> EdgeSubset:
    history = required(edge_type.history)
    share = 1.0
    if history.vertex_deletes:  # An edge never exists if an end is deleted before the edge is due.
        at_the_end = replace(edge_type, history=replace(history, as_of=None))
        share = snapshot_edges(at_the_end).existing_share
    return _evenly_thinned(edge_type, timeline_of(history).stop, share)


def _evenly_thinned(edge_type: EdgeType, time: int, share: float) -> EdgeSubset:
    """A share of the edges between the vertices that are born by a time, taken evenly."""
    sources = born_count(edge_type.source, time)
    targets = born_count(edge_type.target, time)
    rows = edge_type.source.count if edge_type.model.draws_by_source else sources
    corner = restrict(automaton_for(edge_type), range(rows), range(targets))
    weight = corner.weight.copy()
    weight[: corner.first_move[1]] *= share  # Every walk takes one of the first state's moves.
    return EdgeSubset(corner._replace(weight=weight), sources)
