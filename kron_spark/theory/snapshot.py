"""The expected edges of one type at `as_of`, and how far a graph may be from that."""

import math
from functools import lru_cache
from typing import NamedTuple

from kron_spark.core.spec.schema import MAX_TYPES
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.timeline import snapshot_time
from kron_spark.theory.distinct_edges import expected_distinct, redrawn_draws
from kron_spark.theory.edge_sample import edge_sample

SAMPLES = 2**18
STEP = 0.01  # of the draws, over which a slope is measured


class SnapshotEdges(NamedTuple):
    """The number of an edge type's edges at `as_of`."""

    expected: float
    error: float  # the standard error of that estimate
    deviation: float  # a bound on the standard deviation of the number itself
    # Of the edges between the vertices born by then, the shares that are there, and ever are
    alive_share: float
    existing_share: float


@lru_cache(maxsize=MAX_TYPES)
def snapshot_edges(spec: Spec) -> SnapshotEdges:
    time = snapshot_time(spec)
    sample = edge_sample(spec, time, SAMPLES)
    alive = sample.lifetimes.alive(time)
    expected, error = sample.total(alive)
    if spec.duplicates == "redraw" and spec.out_degree is None:
        error = math.hypot(error, _redraw_error(spec, expected))
    # A cell's copies are created in turn, so one more draw may be likelier to count than the rest.
    variance = max(sample.variance @ alive, sample.variance @ sample.following.alive(time))
    born = float(sample.weight.sum()) or 1.0
    existing = float(sample.weight @ sample.lifetimes.exist())
    return SnapshotEdges(expected, error, math.sqrt(variance), expected / born, existing / born)


def _redraw_error(spec: Spec, expected: float) -> float:
    """The error in a snapshot's edges that comes from not knowing where `redraw` stops."""
    pairs, mutual = spec.pairs, spec.mutual_share
    draws = redrawn_draws(spec)
    distinct, error = expected_distinct(pairs, draws)
    # It stops at a number of edges, which chance makes more or fewer pairs.
    error = math.hypot(error * (1 + mutual), math.sqrt(distinct * mutual * (1 - mutual)))
    # With a share more draws, the snapshot grows by that share at most, and the graph by this.
    growth = (expected_distinct(pairs, draws * (1 + STEP))[0] - distinct) / STEP
    return error * expected / growth if expected < growth else error
