"""The constants by which a graph's rows are placed in its span of time.

Vertices are born at an even pace, in the order of their unscrambled ids. When a share x of them is
there, so are both ends of about x^c of the draws, where c follows from the model. An edge also
waits until the share U^(1/b), for a uniform U. So the edges grow as x^(c + b).
"""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import History, required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.samplers import base_sampler, check_fits_int64
from kron_spark.core.sampling.automaton import largest_cell, restrict
from kron_spark.core.timestamps import microseconds

MAX_DENSIFICATION = 2
# These decide which graph a seed gives.
DEFAULT_DENSIFICATION = 1.2
MEASURED_GROWTH = 64  # c is measured while the vertices grow about this many times.
EXACT_SAMPLES = 2**16
SPARE_COPIES = 64  # No binomial count ever passes twice its mean by this many.
MARGIN = 2**20  # microseconds


class Timeline(NamedTuple):
    """A span's constants. Times are microseconds since 1970."""

    start: int
    stop: int
    births: int  # They take this long. The margin after them is for the copies of an edge.
    vertex_deletes: float
    edge_deletes: float


def timeline_of(history: History | None) -> Timeline:
    """The constants of a history, which the caller knows that there is."""
    history = required(history)
    start, stop = microseconds(history.start), microseconds(history.stop)
    span = stop - start
    margin = max(span // MARGIN, min(span // 4, MARGIN))
    return Timeline(start, stop, span - margin, history.vertex_deletes, history.edge_deletes)


def born_share(history: History) -> float:
    """The share of the vertices that has been born by the time of the snapshot."""
    timeline = timeline_of(history)
    return min(1.0, (history.snapshot_time - timeline.start) / timeline.births)


def born_count(vertex_type: VertexType, time: int) -> int:
    """How many of a type's vertices are born by a time. They have the first unscrambled ids."""
    timeline = timeline_of(vertex_type.history)
    pace = timeline.births / vertex_type.count

    def birth(vertex: int) -> int:
        return timeline.start + min(int(vertex * pace), timeline.births)

    return bisect_right(range(vertex_type.count), time, key=birth)


@lru_cache(maxsize=8)
def least_densification(edge_type: EdgeType) -> float:
    """The exponent c, to two decimals: that of edges that come as soon as both their ends."""
    radix, most = len(edge_type.initiator), max(edge_type.source.count, edge_type.target.count)
    growth = min(most, radix ** max(1, round(math.log(MEASURED_GROWTH, radix))))
    if growth == 1 or edge_type.draws == 0:
        return 0.0
    share = _share_within(
        edge_type, -(-edge_type.source.count // growth), -(-edge_type.target.count // growth)
    )
    return round(-math.log(share, growth), 2) if share else math.inf


def waiting_exponent(edge_type: EdgeType) -> float:
    """The exponent b; 0 if no edge waits."""
    return max(
        0.0,
        (required(edge_type.history).densification or DEFAULT_DENSIFICATION)
        - least_densification(edge_type),
    )


@lru_cache(maxsize=8)
def copy_limit(edge_type: EdgeType) -> int:
    """A power of two that no edge has more copies than."""
    if edge_type.duplicates != "keep" or edge_type.draws == 0:
        return 1
    mean = edge_type.draws * largest_cell(automaton_for(edge_type))
    most = edge_type.out_degree or min(edge_type.draws, int(2 * mean) + SPARE_COPIES)
    return 1 << (most - 1).bit_length()


def check_growth(edge_type: EdgeType) -> None:
    """Raises `BadInput` if an edge type cannot grow as asked, or its copies lack distinct times."""
    check_fits_int64(edge_type)
    asked, least = (
        required(edge_type.history).densification,
        max(1.0, least_densification(edge_type)),
    )
    if asked is not None and not least <= asked <= MAX_DENSIFICATION:
        raise BadInput(
            f"--densification {asked:g} is out of this initiator's range, "
            f"which is from {least:g} to {MAX_DENSIFICATION}"
            if least <= MAX_DENSIFICATION
            else f"--densification cannot be set: this initiator's edges grow as vertices^{least:g}"
            f", which is above {MAX_DENSIFICATION}; leave it out"
        )
    start, stop, births, *_ = timeline_of(edge_type.history)
    if copy_limit(edge_type) > stop - start - births:
        raise BadInput(
            f"--time is too short to give up to {copy_limit(edge_type):,} copies of one edge a time "
            "each; give a longer span, or --duplicates drop"
        )


def _share_within(edge_type: EdgeType, rows: int, columns: int) -> float:
    """The share of the draws that falls among the first rows and columns."""
    if not edge_type.model.is_random:
        src, dst = base_sampler(edge_type).sample(min(EXACT_SAMPLES, edge_type.draws))
        return float(np.mean((src < rows) & (dst < columns)))
    automaton, is_even = automaton_for(edge_type), edge_type.model.draws_by_source
    corner = restrict(automaton, range(edge_type.source.count if is_even else rows), range(columns))
    share = float(corner.mass[0] / automaton.mass[0])
    return share * rows / edge_type.source.count if is_even else share
