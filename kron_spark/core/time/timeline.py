"""The constants by which a spec's rows are placed in its span of time.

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
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.samplers import base_sampler, check_fits_int64
from kron_spark.core.sampling.automaton import largest_cell, restrict
from kron_spark.core.spec.schema import VertexType
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.time import MAX_DENSIFICATION, microseconds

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


def timeline_of(spec: Spec) -> Timeline:
    start, stop = map(microseconds, spec.time)
    margin = max((stop - start) // MARGIN, min((stop - start) // 4, MARGIN))
    return Timeline(start, stop, stop - start - margin, spec.vertex_deletes, spec.edge_deletes)


def snapshot_time(spec: Spec) -> int:
    return microseconds(spec.as_of or spec.time[1])


def born_share(spec: Spec) -> float:
    """The share of the vertices that has been born by `as_of`."""
    start, _, births, *_ = timeline_of(spec)
    return min(1.0, (snapshot_time(spec) - start) / births)


def born_count(spec: Spec, vertices: VertexType, time: int) -> int:
    """The number of some vertices that are born by a time. They have the first unscrambled ids."""
    start, _, births, *_ = timeline_of(spec)
    pace = births / vertices.count

    def birth(vertex: int) -> int:
        return start + min(int(vertex * pace), births)

    return bisect_right(range(vertices.count), time, key=birth)


@lru_cache(maxsize=8)
def least_densification(spec: Spec) -> float:
    """The exponent c, to two decimals: that of edges that come as soon as both their ends."""
    radix, most = len(spec.initiator), max(spec.src_count, spec.dst_count)
    growth = min(most, radix ** max(1, round(math.log(MEASURED_GROWTH, radix))))
    if growth == 1 or spec.draws == 0:
        return 0.0
    share = _share_within(spec, -(-spec.src_count // growth), -(-spec.dst_count // growth))
    return round(-math.log(share, growth), 2) if share else math.inf


def waiting_exponent(spec: Spec) -> float:
    """The exponent b; 0 if no edge waits."""
    return max(0.0, (spec.densification or DEFAULT_DENSIFICATION) - least_densification(spec))


@lru_cache(maxsize=8)
def copy_limit(spec: Spec) -> int:
    """A power of two that no edge has more copies than."""
    if spec.duplicates != "keep" or spec.draws == 0:
        return 1
    mean = spec.draws * largest_cell(automaton_for(spec))
    most = spec.out_degree or min(spec.draws, int(2 * mean) + SPARE_COPIES)
    return 1 << (most - 1).bit_length()


def check_growth(spec: Spec) -> None:
    """Raises `BadInput` if an edge type cannot grow as asked, or its copies lack distinct times."""
    check_fits_int64(spec)
    asked, least = spec.densification, max(1.0, least_densification(spec))
    if asked is not None and not least <= asked <= MAX_DENSIFICATION:
        raise BadInput(
            f"--densification {asked:g} is out of this initiator's range, "
            f"which is from {least:g} to {MAX_DENSIFICATION}"
            if least <= MAX_DENSIFICATION
            else f"--densification cannot be set: this initiator's edges grow as vertices^{least:g}"
            f", which is above {MAX_DENSIFICATION}; leave it out"
        )
    start, stop, births, *_ = timeline_of(spec)
    if copy_limit(spec) > stop - start - births:
        raise BadInput(
            f"--time is too short to give up to {copy_limit(spec):,} copies of one edge a time "
            "each; give a longer span, or --duplicates drop"
        )


def _share_within(spec: Spec, rows: int, columns: int) -> float:
    """The share of the draws that falls among the first rows and columns."""
    if not spec.traits.is_random:
        src, dst = base_sampler(spec).sample(min(EXACT_SAMPLES, spec.draws))
        return float(np.mean((src < rows) & (dst < columns)))
    automaton, is_even = automaton_for(spec), spec.out_degree is not None
    corner = restrict(automaton, range(spec.src_count if is_even else rows), range(columns))
    share = float(corner.mass[0] / automaton.mass[0])
    return share * rows / spec.src_count if is_even else share
