"""A dataset's counts and degree histograms, without shuffling its edges.

Under their ids before scrambling, a dataset's edges ascend. Once a first pass has shown that they
do, every duplicate follows its original, and only a count per vertex needs to be shuffled.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.counts import shuffle_for
from kron_spark.analysis.stats.figures import Totals, histogram
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.scrambling import unscrambled_ends
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.shuffle.csr import Csr, offsets_for, row_ids_of, tally
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.partitioners import check_ids
from kron_spark.shuffle.two_level import TwoLevelShuffle

TALLIED_AT_ONCE = 2**21


class Stretch(NamedTuple):
    """A summary of consecutive rows that are in ascending order."""

    first: tuple[int, int]
    last: tuple[int, int]
    rows: int
    loops: int
    repeats: int


def count(source: GraphSource, engine: Engine) -> Totals | None:
    """A dataset's totals; None if its edges are out of order, or read with another direction."""
    edge_type = source.edge_type
    if edge_type is None or edge_type.undirected != source.undirected or edge_type.is_bipartite:
        return None
    files = engine.map(
        Stage("read edges", source.files, partial(_survey, source, edge_type), unit="files")
    )
    if None in files:
        return None
    whole = _joined(sorted(stretch for file in files for stretch in file or ()))
    if whole is None:
        return None

    # A tally travels in a neighbour's place, so there must be space for the largest.
    shuffle = shuffle_for(2 * source.max_rows, max(edge_type.source.count, TALLIED_AT_ONCE + 1))
    partitions, reduce = range(shuffle.partitioner.count), partial(_add_up, shuffle)
    map_side = Stage(
        "tally ends", source.files, partial(_map_side, source, edge_type), unit="files"
    )
    counting = Stage("count degrees", partitions, reduce, unit="partitions", merge=_merged)
    degrees, in_degrees = _merged(run_shuffle(engine, shuffle, map_side, counting))
    rows, loops, repeats = (whole[0].rows, whole[0].loops, whole[0].repeats) if whole else (0, 0, 0)
    return Totals(rows, loops, repeats, degrees, in_degrees)


def _survey(source: GraphSource, edge_type: EdgeType, file: int) -> list[Stretch] | None:
    stretches = []
    for stored in (cells for cells in source.read(file) if len(cells.src)):
        check_ids(stored.src, range(edge_type.source.count))
        check_ids(stored.dst, range(edge_type.target.count))
        src, dst = unscrambled_ends(edge_type, stored)
        descents, loops, repeats = _steps(src, dst)
        if descents or (edge_type.undirected and (stored.src > stored.dst).any()):
            return None
        first, last = (int(src[0]), int(dst[0])), (int(src[-1]), int(dst[-1]))
        stretches.append(Stretch(first, last, len(src), loops, repeats))
    return _joined(stretches)


def _joined(stretches: list[Stretch]) -> list[Stretch] | None:
    """One stretch in place of several, or None if they do not follow each other."""
    if any(one.last > other.first for one, other in pairwise(stretches)):
        return None
    if not stretches:
        return []
    firsts, lasts, rows, loops, repeats = zip(*stretches, strict=True)
    across = sum(one.last == other.first for one, other in pairwise(stretches))
    return [Stretch(firsts[0], lasts[-1], sum(rows), sum(loops), sum(repeats) + across)]


def _map_side(source: GraphSource, edge_type: EdgeType, file: int) -> Iterable[Entries]:
    for src, dst in _gathered(unscrambled_ends(edge_type, cells) for cells in source.read(file)):
        if edge_type.undirected:
            dst = dst[src != dst]  # A loop counts once.
        yield Entries(Side.OUT, *tally(src))
        yield Entries(Side.OUT if edge_type.undirected else Side.IN, *tally(dst))


def _gathered(pieces: Iterable[Cells]) -> Iterator[Ints]:
    """The two columns in chunks of `TALLIED_AT_ONCE` rows, all in one reused array."""
    held, filled = np.empty((2, TALLIED_AT_ONCE), np.int64), 0
    for src, dst in pieces:
        while len(src):
            taken = min(len(src), TALLIED_AT_ONCE - filled)
            held[0, filled : filled + taken] = src[:taken]
            held[1, filled : filled + taken] = dst[:taken]
            src, dst, filled = src[taken:], dst[taken:], filled + taken
            if filled == TALLIED_AT_ONCE:
                yield held
                filled = 0
    yield held[:, :filled]


def _add_up(
    shuffle: TwoLevelShuffle, partition: int, arrived: Iterable[Entries]
) -> list[Counter[int]]:
    outgoing, incoming, _ = shuffle.collect(partition, arrived)
    ids = row_ids_of(outgoing, incoming)
    return [histogram(_sums(side, ids)) for side in (outgoing, incoming)]


def _merged(parts: Sequence[list[Counter[int]]]) -> list[Counter[int]]:
    return [sum(side, Counter[int]()) for side in zip(*parts, strict=True)]


def _sums(tallies: Csr, ids: Ints) -> Ints:
    return np.diff(np.append(0, np.cumsum(tallies.ids))[offsets_for(tallies, ids)])


@kernel
def _steps(src: Ints, dst: Ints) -> tuple[int, int, int]:
    """The numbers of rows that are out of order, are loops, and equal the row above."""
    descents, loops, repeats = 0, int(src[0] == dst[0]), 0
    for index in range(len(src) - 1):
        same_source = src[index + 1] == src[index]
        descents += (src[index + 1] < src[index]) | (same_source & (dst[index + 1] < dst[index]))
        loops += src[index + 1] == dst[index + 1]
        repeats += same_source & (dst[index + 1] == dst[index])
    return descents, loops, repeats
