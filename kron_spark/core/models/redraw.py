"""`--duplicates redraw`: the first M distinct edges of one endless stream of draws.

Let the draws arrive at random times, one per unit on average. Each block then has a stream of its
own, independent of the others, and the graph is every draw up to the moment at which the M-th
distinct edge arrives. That moment is found by counting passes that write nothing and hold one
block at a time; there are usually two. How the search goes has no bearing on the graph.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kron_spark.core.cells import Cells, places_among
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.models.descent import Descent, automaton_for
from kron_spark.core.models.reciprocity import directed
from kron_spark.core.rng import beta, gamma, stream, word_at
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import draw
from kron_spark.core.sorting import order

MAX_DRAWS_PER_EDGE = 16
DRAWS_ALWAYS_ALLOWED = 2**22
PATIENCE = 4  # times the expected draws allowed, for a request that is merely unlucky
MAX_LISTED = 2**19
SPARE_ARRIVALS = 256  # No Poisson count ever passes twice its mean by this many.
FIRST_WINDOW = 1 / 256

Moment = tuple[float, int]  # a time, and a random word that breaks ties between blocks


class Window(NamedTuple):
    """The span of time that one counting pass looks at."""

    start: float
    stop: float
    listed: bool  # whether the moments of its new edges are wanted


class Tally(NamedTuple):
    """The distinct edges that a counting pass found before and in its window."""

    before: int  # distinct edges up to the window's start
    within: int  # new ones in the window
    times: Floats
    tiebreaks: Words
    edges: Ints  # a row for each of those moments


@dataclass(frozen=True)
class Redraw(Descent):
    """The sampler that keeps every draw up to the moment `end`, which `find_end` gives."""

    end: Moment = (0.0, 0)
    directions: EdgeType | None = (
        None  # With `reciprocity` the draws are pairs, and its edges count.
    )

    def place(self, block: Block, ordered: bool = True) -> Cells:
        return self.first_edges(block, self._arrived(block, self.end))

    def tally(self, window: Window, index: int, count: int) -> Tally:
        return _total(self._tally(window, block) for block in self.tree.partition(index, count))

    def _tally(self, window: Window, block: Block) -> Tally:
        automaton, key = self.automaton_in(block), block.key(self.edge_type.seed, "draws")
        keep_loops = self.edge_type.self_loops == "keep"
        start, stop = (self._arrived(block, (time, 0)) for time in window[:2])
        old = self.first_edges(block, start)
        src, dst = draw(automaton, block, key, stop - start, skipped=start)
        new = start + 1 + _firsts(*old, src, dst, order([src, dst]), keep_loops)
        before, edges = len(old.src), np.stack([src[new - start - 1], dst[new - start - 1]], axis=1)
        if self.directions:
            before = sum(len(some.src) for some in directed(self.directions, old))
            up, down = directed(self.directions, pairs := Cells(*edges.T.copy()))
            new = new[np.append(places_among(*pairs, *up), places_among(*pairs, *down[::-1]))]
            edges = np.concatenate([up, down], axis=1).T
        listed = len(new) * window.listed
        moments = _moments(block.key(self.edge_type.seed, "times"), new[:listed], self._rate(block))
        return Tally(before, len(new), *moments, edges[:listed].copy())

    def _rate(self, block: Block) -> float:
        return float(self.automaton_in(block).mass[0] / automaton_for(self.edge_type).mass[0])

    def _arrived(self, block: Block, moment: Moment) -> int:
        """The number of a block's draws up to a moment; at most 1 for a single cell."""
        key, rate = block.key(self.edge_type.seed, "times"), self._rate(block)
        most = 1 if block.is_cell else int(2 * moment[0] * rate) + SPARE_ARRIVALS
        return _count_until(key, rate, moment[0], np.uint64(moment[1]), most) if rate else 0


def practical_draws(edges: int) -> int:
    return max(DRAWS_ALWAYS_ALLOWED, MAX_DRAWS_PER_EDGE * edges)


def find_end(
    edges: int, tally_partitions: Callable[[Window], Iterable[Tally]]
) -> tuple[Moment, tuple[int, int] | None]:
    """The moment at which the last of so many distinct edges arrives, and any mirror too many.

    Uses Newton's method on the count of distinct edges, kept inside the bracket known so far.
    """
    if edges == 0:
        return (0.0, 0), None
    limit = float(PATIENCE * practical_draws(edges))
    too_early, late_enough = 0.0, limit
    width = edges * FIRST_WINDOW + 64
    window = Window(float(edges), edges + width, width < MAX_LISTED / 16)
    while True:
        before, within, times, tiebreaks, listed = _total(tally_partitions(window))
        if before >= edges:
            late_enough = window.start
        elif before + within < edges:
            too_early = window.stop
        elif window.listed:
            last, *later = np.lexsort([tiebreaks, times])[edges - before - 1 :][:2]
            mirrors = (tuple(listed[n].tolist()) for n in later if tiebreaks[n] == tiebreaks[last])
            return (float(times[last]), int(tiebreaks[last])), next(mirrors, None)
        else:
            too_early, late_enough = window[:2]
        if too_early >= limit:
            raise BadInput(
                f"--duplicates redraw found only {before + within:,} of {edges:,} edges in "
                f"{limit:,.0f} draws; ask for fewer with --edges"
            )
        slope = max(within, 1) / (window.stop - window.start)
        step = (edges - before) / slope
        margin = abs(step) / 64 + 4 * math.sqrt(abs(edges - before) + 1) / slope
        guess = min(max(window.start + step, too_early), late_enough)
        start, stop = max(too_early, guess - margin), min(late_enough, guess + margin)
        window = Window(start, stop, (stop - start) * slope < MAX_LISTED)


def _total(tallies: Iterable[Tally]) -> Tally:
    nothing = Tally(0, 0, np.empty(0), np.empty(0, np.uint64), np.empty((0, 2), np.int64))
    before, within, *listed = zip(nothing, *tallies, strict=True)
    return Tally(sum(before), sum(within), *map(np.concatenate, listed))


@kernel
def _firsts(
    old_src: Ints, old_dst: Ints, src: Ints, dst: Ints, ranking: Ints, keep_loops: bool
) -> Ints:
    """The indices of the draws that bring a new edge. `ranking` sorts them, stably."""
    src, dst = src[ranking], dst[ranking]
    is_new = np.empty(len(src), np.bool_)
    for rank, place in enumerate(places_among(old_src, old_dst, src, dst)):
        cell = src[rank], dst[rank]
        is_old = place < len(old_src) and cell == (old_src[place], old_dst[place])
        repeats = rank > 0 and cell == (src[rank - 1], dst[rank - 1])
        is_new[rank] = not (is_old or repeats) and (keep_loops or cell[0] != cell[1])
    return ranking[is_new]


@kernel
def _count_until(key: np.uint64, rate: float, time: float, tiebreak: np.uint64, most: int) -> int:
    low, high = 0, most
    while low < high:
        middle = (low + high + 1) // 2
        if (_arrival(key, middle) / rate, word_at(~key, middle)) <= (time, tiebreak):
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def _moments(key: np.uint64, numbers: Ints, rate: float) -> tuple[Floats, Words]:
    times, tiebreaks = np.empty(len(numbers)), np.empty(len(numbers), np.uint64)
    for index, number in enumerate(numbers):
        times[index], tiebreaks[index] = _arrival(key, number) / rate, word_at(~key, number)
    return times, tiebreaks


@kernel
def _arrival(key: np.uint64, number: int) -> float:
    """The time of the number-th event of a unit Poisson process, without those before it.

    The gap between two powers of two is a gamma, and the event halfway between two known ones
    divides their gap by a beta.
    """
    low, high, low_time, high_time = 0, 1, 0.0, gamma(stream(word_at(key, 1)), 1.0)
    while high < number:
        low, high, low_time = high, 2 * high, high_time
        high_time += gamma(stream(word_at(key, high)), float(low))
    while high > number:
        middle = (low + high) // 2
        half = float(middle - low)
        time = low_time + (high_time - low_time) * beta(stream(word_at(key, middle)), half, half)
        if number <= middle:
            high, high_time = middle, time
        else:
            low, low_time = middle, time
    return high_time
