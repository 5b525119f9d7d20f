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
MAX_LISTED = 2**19  # the most new edges whose moments one pass should list
SPARE_ARRIVALS = 256  # No Poisson count ever passes twice its mean by this many.
FIRST_WINDOW = 1 / 256  # its width, as a share of the edges that are wanted
MIN_FIRST_WINDOW = 64  # draws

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
    # With `reciprocity` the draws are pairs, and the directed edges of this type are counted.
    directions: EdgeType | None = None

    def place(self, block: Block, ordered: bool = True) -> Cells:
        return self.first_edges(block, self._arrived(block, self.end))

    def tally(self, window: Window, index: int, count: int) -> Tally:
        """What one of `count` partitions finds in a counting pass."""
        return _total(self._tally(window, block) for block in self.tree.partition(index, count))

    def _tally(self, window: Window, block: Block) -> Tally:
        seed = self.edge_type.seed
        keep_loops = self.edge_type.self_loops == "keep"
        start = self._arrived(block, (window.start, 0))
        stop = self._arrived(block, (window.stop, 0))
        old = self.first_edges(block, start)
        automaton = self.automaton_in(block)
        src, dst = draw(automaton, block, block.key(seed, "draws"), stop - start, skipped=start)
        firsts = _firsts(*old, src, dst, order([src, dst]), keep_loops)
        numbers = start + 1 + firsts  # of the draws that bring new edges, counted from 1
        edges = np.stack([src[firsts], dst[firsts]], axis=1)
        before = len(old.src)
        if self.directions:
            before = sum(len(some.src) for some in directed(self.directions, old))
            pairs = Cells(*edges.T.copy())
            upwards, downwards = directed(self.directions, pairs)
            pairs_upwards = places_among(*pairs, upwards.src, upwards.dst)
            pairs_downwards = places_among(*pairs, downwards.dst, downwards.src)
            numbers = numbers[np.append(pairs_upwards, pairs_downwards)]
            edges = np.concatenate([upwards, downwards], axis=1).T
        listed = len(numbers) if window.listed else 0
        times, tiebreaks = _moments(block.key(seed, "times"), numbers[:listed], self._rate(block))
        return Tally(before, len(numbers), times, tiebreaks, edges[:listed].copy())

    def _rate(self, block: Block) -> float:
        """A block's share of the draws, which is the rate at which its own draws arrive."""
        return float(self.automaton_in(block).mass[0] / automaton_for(self.edge_type).mass[0])

    def _arrived(self, block: Block, moment: Moment) -> int:
        """The number of a block's draws up to a moment; at most 1 for a single cell."""
        rate = self._rate(block)
        if not rate:
            return 0
        time, tiebreak = moment
        most = 1 if block.is_cell else int(2 * time * rate) + SPARE_ARRIVALS
        key = block.key(self.edge_type.seed, "times")
        return _count_until(key, rate, time, np.uint64(tiebreak), most)


def practical_draws(edges: int) -> int:
    """The most draws that it is reasonable to spend on `edges` distinct edges."""
    return max(DRAWS_ALWAYS_ALLOWED, MAX_DRAWS_PER_EDGE * edges)


def find_end(
    edges: int, tally_partitions: Callable[[Window], Iterable[Tally]]
) -> tuple[Moment, tuple[int, int] | None]:
    """The moment at which the last of `edges` distinct edges arrives, and any edge to leave out.

    With `reciprocity`, the last pair may bring a second edge that is one too many. The search uses
    Newton's method on the count of distinct edges, kept inside the bracket known so far.
    """
    if edges == 0:
        return (0.0, 0), None
    limit = float(PATIENCE * practical_draws(edges))
    too_early, late_enough = 0.0, limit
    width = edges * FIRST_WINDOW + MIN_FIRST_WINDOW
    window = Window(float(edges), edges + width, width < MAX_LISTED / 16)
    while True:
        before, within, times, tiebreaks, listed = _total(tally_partitions(window))
        if before >= edges:
            late_enough = window.start
        elif before + within < edges:
            too_early = window.stop
        elif window.listed:
            return _end_among(times, tiebreaks, listed, edges - before)
        else:
            too_early, late_enough = window.start, window.stop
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


def _end_among(
    times: Floats, tiebreaks: Words, edges: Ints, wanted: int
) -> tuple[Moment, tuple[int, int] | None]:
    """The moment of the last wanted edge among some, and any further edge of the same moment."""
    ranking = np.lexsort([tiebreaks, times])
    last = ranking[wanted - 1]
    end = (float(times[last]), int(tiebreaks[last]))
    if wanted < len(ranking) and tiebreaks[ranking[wanted]] == tiebreaks[last]:
        src, dst = edges[ranking[wanted]].tolist()
        return end, (src, dst)
    return end, None


def _total(tallies: Iterable[Tally]) -> Tally:
    """Several tallies as one."""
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
    """The number of a stream's arrivals up to a moment, which is at most `most`."""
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
    """The times and the tiebreaks of the arrivals that have some numbers in a stream."""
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
    low, low_time = 0, 0.0
    high, high_time = 1, gamma(stream(word_at(key, 1)), 1.0)
    while high < number:
        low, low_time = high, high_time
        high *= 2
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
