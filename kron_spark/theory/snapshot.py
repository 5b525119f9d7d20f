"""The expected edges of one type at `as_of`, and how far a graph may be from that number."""

import math
from functools import lru_cache
from typing import NamedTuple

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import required
from kron_spark.core.spec.schema import MAX_TYPES
from kron_spark.theory.distinct_edges import expected_distinct, redrawn_draws
from kron_spark.theory.edge_sample import edge_sample

SAMPLES = 2**18
STEP = 0.01  # the share of the draws over which a slope is measured


class SnapshotEdges(NamedTuple):
    """The number of an edge type's edges at `as_of`."""

    expected: float
    error: float  # the standard error of that estimate
    deviation: float  # a bound on the standard deviation of the number itself
    # Both shares are of the edges between the vertices that are born by `as_of`.
    alive_share: float  # in the snapshot
    existing_share: float  # in the graph at any time


@lru_cache(maxsize=MAX_TYPES)
def snapshot_edges(edge_type: EdgeType) -> SnapshotEdges:
    """The number of an edge type's edges at `as_of`, from the lifetimes of sampled edges."""
    time = required(edge_type.history).snapshot_time
    sample = edge_sample(edge_type, time, SAMPLES)
    alive = sample.lifetimes.alive(time)
    expected, error = sample.total(alive)
    if edge_type.duplicates == "redraw" and not edge_type.model.draws_by_source:
        error = math.hypot(error, _redraw_error(edge_type, expected))
    # A cell's copies are created in turn, so one more draw may be likelier to count than the rest.
    variance = max(sample.variance @ alive, sample.variance @ sample.following.alive(time))
    born = float(sample.weight.sum()) or 1.0
    existing = float(sample.weight @ sample.lifetimes.exist())
    return SnapshotEdges(expected, error, math.sqrt(variance), expected / born, existing / born)


def _redraw_error(edge_type: EdgeType, expected: float) -> float:
    """The error in a snapshot's edges that comes from not knowing where `redraw` stops."""
    pairs = edge_type.pairs
    mutual = edge_type.mutual_share
    draws = redrawn_draws(edge_type)
    distinct, error = expected_distinct(pairs, draws)
    # `redraw` stops at a number of edges, and chance decides how many pairs those edges are.
    error = math.hypot(error * (1 + mutual), math.sqrt(distinct * mutual * (1 - mutual)))
    # If the draws grow by a small share, the snapshot grows by at most that share of its edges,
    # and the whole graph by that share of `growth`.
    growth = (expected_distinct(pairs, draws * (1 + STEP))[0] - distinct) / STEP
    return error * expected / growth if expected < growth else error
