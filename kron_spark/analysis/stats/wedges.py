"""A sample of wedges, which are pairs of edges at one vertex, from each octave of degree.

The share of them that a third edge closes estimates the clustering (Seshadhri, Pinar and Kolda,
"Triadic measures on graphs", 2013). Each partition draws its own, as arrivals at a rate of one for
each vertex. The earliest of all partitions are then a uniform sample.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Ints, Mask, Words, kernel
from kron_spark.core.rng import key_for, mix, stream, uniform, word_at
from kron_spark.readers.format import Piece

WEDGES_PER_OCTAVE = 2**13
FILTER_BITS = 22

Lists = tuple[Ints, Ints]  # offsets, and ids


class Wedges(NamedTuple):
    """Some wedges: when each arrived, its centre's degree, and a hash of its two other ends."""

    arrivals: Floats
    degrees: Ints
    ends: Words


def octaves(degrees: Ints) -> Ints:
    return np.frexp(degrees)[1].astype(np.int64) - 1


def draw(partition: int, ids: Ints, degrees: Ints, outgoing: Lists, incoming: Lists) -> Wedges:
    """The wedges of one partition's vertices, whose simple degrees are given."""
    rng, octave = np.random.default_rng(partition), octaves(degrees)
    arrivals, centres = [np.empty(0)], [np.empty(0, np.int64)]
    for members in (np.flatnonzero(octave == own) for own in np.unique(octave[degrees > 1])):
        arrivals.append(np.cumsum(rng.exponential(1 / len(members), WEDGES_PER_OCTAVE)))
        centres.append(rng.choice(members, WEDGES_PER_OCTAVE))
    chosen = np.concatenate(centres)
    ends = _ends(key_for("wedges", partition), chosen, ids, outgoing, incoming)
    return Wedges(np.concatenate(arrivals), degrees[chosen], ends)


def earliest(parts: Sequence[Wedges]) -> Wedges:
    arrivals, degrees, ends = map(np.concatenate, zip(*parts, strict=True))
    ranking = np.lexsort([arrivals, octave := octaves(degrees)])
    places = np.arange(len(ranking)) - np.searchsorted(octave[ranking], octave[ranking])
    kept = ranking[places < WEDGES_PER_OCTAVE]
    return Wedges(arrivals[kept], degrees[kept], ends[kept])


def closed_by(ends: Words, pieces: Iterable[Piece]) -> Mask:
    """Whether one of some edges joins each of the ascending, different `ends`."""
    may_close, closed = np.zeros(2**FILTER_BITS, bool), np.zeros(len(ends), bool)
    may_close[ends >> np.uint64(64 - FILTER_BITS)] = True
    for piece in pieces:
        _mark(*piece.cells, may_close, ends, closed)
    return closed


@kernel
def _pair(one: int, other: int) -> np.uint64:
    return word_at(mix(np.uint64(min(one, other))), max(one, other))


@kernel
def _mark(src: Ints, dst: Ints, may_close: Mask, ends: Words, closed: Mask) -> None:
    for edge in range(len(src)):
        pair = _pair(src[edge], dst[edge])
        if may_close[pair >> np.uint64(64 - FILTER_BITS)]:
            place = np.searchsorted(ends, pair)
            if place < len(ends) and ends[place] == pair:
                closed[place] = True


@kernel
def _neighbor(position: Words, vertex: int, outs: Ints, ins: Ints) -> int:
    """A uniform one of the different other vertices in two sorted lists."""
    while True:
        place = int((1.0 - uniform(position)) * (len(outs) + len(ins)))
        own, place = (outs, place) if place < len(outs) else (ins, place - len(outs))
        other, is_first = own[place], place == 0 or own[place] != own[place - 1]
        if is_first and other != vertex:
            listed = np.searchsorted(outs, other, "right") - np.searchsorted(outs, other)
            also = np.searchsorted(ins, other, "right") - np.searchsorted(ins, other)
            if not (listed and also) or uniform(position) <= 0.5:
                return int(other)


@kernel
def _ends(key: np.uint64, centres: Ints, ids: Ints, outgoing: Lists, incoming: Lists) -> Words:
    position, ends = stream(key), np.empty(len(centres), np.uint64)
    for wedge, centre in enumerate(centres):
        outs = outgoing[1][outgoing[0][centre] : outgoing[0][centre + 1]]
        ins = incoming[1][incoming[0][centre] : incoming[0][centre + 1]]
        one = other = _neighbor(position, ids[centre], outs, ins)
        while other == one:
            other = _neighbor(position, ids[centre], outs, ins)
        ends[wedge] = _pair(one, other)
    return ends
