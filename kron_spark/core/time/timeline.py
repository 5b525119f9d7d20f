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
    births: int  # how long the births take. The rest of the span is for the copies of an edge.
    vertex_deletes: float
    edge_deletes: float


def timeline_of(history: History | None) -> Timeline:
    """The constants of a history, which must not be None."""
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
    """The densification, to two decimals, if every edge comes as soon as both its ends: c."""
    radix = len(edge_type.initiator)
    sources, targets = edge_type.source.count, edge_type.target.count
    measured_levels = max(1, round(math.log(MEASURED_GROWTH, radix)))
    growth = min(max(sources, targets), radix**measured_levels)
    if growth == 1 or edge_type.draws == 0:
        return 0.0
    share = _share_within(edge_type, -(-sources // growth), -(-targets // growth))
    return round(-math.log(share, growth), 2) if share else math.inf


def waiting_exponent(edge_type: EdgeType) -> float:
    """What the edges' waiting adds to the densification: b. It is 0 if no edge waits."""
    densification = required(edge_type.history).densification or DEFAULT_DENSIFICATION
    return max(0.0, densification - least_densification(edge_type))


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
    asked = required(edge_type.history).densification
    least = max(1.0, least_densification(edge_type))
    if asked is not None and least > MAX_DENSIFICATION:
        raise BadInput(
            f"--densification cannot be set: this initiator's edges grow as vertices^{least:g}, "
            f"which is above {MAX_DENSIFICATION}; leave it out"
        )
    if asked is not None and not least <= asked <= MAX_DENSIFICATION:
        raise BadInput(
            f"--densification {asked:g} is out of this initiator's range, "
            f"which is from {least:g} to {MAX_DENSIFICATION}"
        )
    timeline = timeline_of(edge_type.history)
    copies = copy_limit(edge_type)
    if copies > timeline.stop - timeline.start - timeline.births:
        raise BadInput(
            f"--time is too short to give up to {copies:,} copies of one edge a time "
            "each; give a longer span, or --duplicates drop"
        )


def _share_within(edge_type: EdgeType, rows: int, columns: int) -> float:
    """The share of the draws that falls among the first rows and columns."""
    if not edge_type.model.is_random:
        src, dst = base_sampler(edge_type).sample(min(EXACT_SAMPLES, edge_type.draws))
        return float(np.mean((src < rows) & (dst < columns)))
    automaton = automaton_for(edge_type)
    if not edge_type.model.draws_by_source:
        corner = restrict(automaton, range(rows), range(columns))
        return float(corner.mass[0] / automaton.mass[0])
    sources = edge_type.source.count  # Each has the same share, wherever its draws go.
    first_columns = restrict(automaton, range(sources), range(columns))
    return float(first_columns.mass[0] / automaton.mass[0]) * rows / sources
