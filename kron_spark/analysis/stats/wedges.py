"""A sample of wedges, which are pairs of edges at one vertex, from each octave of degree.

The share of the wedges that a third edge closes estimates the clustering (Seshadhri, Pinar and
Kolda, "Triadic measures on graphs", 2013). Each partition draws wedges as a Poisson process, at a
rate of one for each vertex. The earliest wedges of all partitions are then a uniform sample.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Ints, Mask, Words, kernel
from kron_spark.core.rng import key_for, mix, stream, uniform, word_at
from kron_spark.readers.format import Piece

WEDGES_PER_OCTAVE = 2**13
FILTER_BITS = 22  # the high bits of a hash, by which most edges are ruled out without a search

Neighbors = tuple[Ints, Ints]  # The offsets and the ids of some vertices' neighbour lists


class Wedges(NamedTuple):
    """Some wedges: when each arrived, its centre's degree, and a hash of its two other ends."""

    arrivals: Floats
    degrees: Ints
    ends: Words


def octaves(degrees: Ints) -> Ints:
    """The logarithm of each degree to base 2, rounded down."""
    return np.frexp(degrees)[1].astype(np.int64) - 1


def draw(
    partition: int, ids: Ints, degrees: Ints, outgoing: Neighbors, incoming: Neighbors
) -> Wedges:
    """The wedges of one partition's vertices, whose simple degrees are given."""
    rng = np.random.default_rng(partition)
    vertex_octaves = octaves(degrees)
    arrivals = [np.empty(0)]
    centres = [np.empty(0, np.int64)]
    for octave in np.unique(vertex_octaves[degrees > 1]):
        members = np.flatnonzero(vertex_octaves == octave)
        arrivals.append(np.cumsum(rng.exponential(1 / len(members), WEDGES_PER_OCTAVE)))
        centres.append(rng.choice(members, WEDGES_PER_OCTAVE))
    chosen = np.concatenate(centres)
    ends = _ends(key_for("wedges", partition), chosen, ids, outgoing, incoming)
    return Wedges(np.concatenate(arrivals), degrees[chosen], ends)


def earliest(parts: Sequence[Wedges]) -> Wedges:
    """The earliest wedges of each octave, among those of several partitions."""
    arrivals, degrees, ends = map(np.concatenate, zip(*parts, strict=True))
    wedge_octaves = octaves(degrees)
    ranking = np.lexsort([arrivals, wedge_octaves])
    sorted_octaves = wedge_octaves[ranking]
    places = np.arange(len(ranking)) - np.searchsorted(sorted_octaves, sorted_octaves)
    kept = ranking[places < WEDGES_PER_OCTAVE]
    return Wedges(arrivals[kept], degrees[kept], ends[kept])


def closed_by(ends: Words, pieces: Iterable[Piece]) -> Mask:
    """For each of the sorted, distinct hashes in `ends`, whether an edge joins that pair."""
    closed = np.zeros(len(ends), bool)
    may_close = np.zeros(2**FILTER_BITS, bool)
    may_close[ends >> np.uint64(64 - FILTER_BITS)] = True
    for piece in pieces:
        _mark(*piece.cells, may_close, ends, closed)
    return closed


@kernel
def _pair(one: int, other: int) -> np.uint64:
    """The hash of two vertices, in either order."""
    return word_at(mix(np.uint64(min(one, other))), max(one, other))


@kernel
def _mark(src: Ints, dst: Ints, may_close: Mask, ends: Words, closed: Mask) -> None:
    """Marks in `closed` each pair of `ends` that one of these edges joins."""
    for edge in range(len(src)):
        pair = _pair(src[edge], dst[edge])
        if may_close[pair >> np.uint64(64 - FILTER_BITS)]:
            place = np.searchsorted(ends, pair)
            if place < len(ends) and ends[place] == pair:
                closed[place] = True


@kernel
def _neighbor(position: Words, vertex: int, outs: Ints, ins: Ints) -> int:
    """A uniform draw from the distinct vertices, other than `vertex`, in two sorted lists."""
    while True:
        place = int((1.0 - uniform(position)) * (len(outs) + len(ins)))
        if place < len(outs):
            own = outs
        else:
            own = ins
            place -= len(outs)
        other = own[place]
        is_first = place == 0 or own[place] != own[place - 1]
        if is_first and other != vertex:
            in_outs = np.searchsorted(outs, other, "right") - np.searchsorted(outs, other)
            in_ins = np.searchsorted(ins, other, "right") - np.searchsorted(ins, other)
            # A vertex in both lists comes up twice as often, so half of its draws are rejected.
            if not (in_outs and in_ins) or uniform(position) <= 0.5:
                return int(other)


@kernel
def _ends(
    key: np.uint64, centres: Ints, ids: Ints, outgoing: Neighbors, incoming: Neighbors
) -> Words:
    """For each centre, the hash of two different neighbours that are drawn at random."""
    out_offsets, out_ids = outgoing
    in_offsets, in_ids = incoming
    position = stream(key)
    ends = np.empty(len(centres), np.uint64)
    for wedge, centre in enumerate(centres):
        outs = out_ids[out_offsets[centre] : out_offsets[centre + 1]]
        ins = in_ids[in_offsets[centre] : in_offsets[centre + 1]]
        one = other = _neighbor(position, ids[centre], outs, ins)
        while other == one:
            other = _neighbor(position, ids[centre], outs, ins)
        ends[wedge] = _pair(one, other)
    return ends
