"""A dataset's counts and degree histograms, without shuffling its edges.

A dataset's edges are sorted by their unscrambled ids, so every duplicate follows its original. Once
a first pass has confirmed that order, only a count for each vertex needs to be shuffled.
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


class SortedRun(NamedTuple):
    """A summary of consecutive rows that are in ascending order."""

    first: tuple[int, int]
    last: tuple[int, int]
    rows: int
    loops: int
    repeats: int


def count(source: GraphSource, engine: Engine) -> Totals | None:
    """A dataset's totals, or None if they cannot be counted without shuffling the edges.

    The edges must be stored in order, join one vertex type, and be read as directed or undirected
    just as they were generated.
    """
    edge_type = source.edge_type
    if edge_type is None or edge_type.undirected != source.undirected or edge_type.is_bipartite:
        return None
    work = partial(_run_of_file, source, edge_type)
    runs: list[SortedRun] = []
    for file_runs in engine.map(Stage("read edges", source.files, work, unit="files")):
        if file_runs is None:
            return None
        runs += file_runs
    joined = _joined(sorted(runs))
    if joined is None:
        return None

    degrees, in_degrees = _degree_histograms(source, edge_type, engine)
    if not joined:
        return Totals(0, 0, 0, degrees, in_degrees)
    [whole] = joined
    return Totals(whole.rows, whole.loops, whole.repeats, degrees, in_degrees)


def _run_of_file(source: GraphSource, edge_type: EdgeType, file: int) -> list[SortedRun] | None:
    """A list of the file's one run, or an empty list for an empty file; None if it is unsorted."""
    runs = []
    for stored in source.read(file):
        if not len(stored.src):
            continue
        check_ids(stored.src, range(edge_type.source.count))
        check_ids(stored.dst, range(edge_type.target.count))
        src, dst = unscrambled_ends(edge_type, stored)
        out_of_order, loops, repeats = _compare_with_previous(src, dst)
        if out_of_order or (edge_type.undirected and (stored.src > stored.dst).any()):
            return None
        first = (int(src[0]), int(dst[0]))
        last = (int(src[-1]), int(dst[-1]))
        runs.append(SortedRun(first, last, len(src), loops, repeats))
    return _joined(runs)


def _joined(runs: list[SortedRun]) -> list[SortedRun] | None:
    """One run in place of several, or None if they do not follow each other."""
    if any(one.last > other.first for one, other in pairwise(runs)):
        return None
    if not runs:
        return []
    repeats_across = sum(one.last == other.first for one, other in pairwise(runs))
    whole = SortedRun(
        first=runs[0].first,
        last=runs[-1].last,
        rows=sum(run.rows for run in runs),
        loops=sum(run.loops for run in runs),
        repeats=sum(run.repeats for run in runs) + repeats_across,
    )
    return [whole]


def _degree_histograms(
    source: GraphSource, edge_type: EdgeType, engine: Engine
) -> list[Counter[int]]:
    """The histograms of the out-degrees and of the in-degrees."""
    # An entry holds a count in its field for a neighbour's id, so the largest count must fit there.
    shuffle = shuffle_for(2 * source.max_rows, max(edge_type.source.count, TALLIED_AT_ONCE + 1))
    work = partial(_map_side, source, edge_type)
    map_side = Stage("tally ends", source.files, work, unit="files")
    partitions = range(shuffle.partitioner.count)
    reduce = partial(_add_up, shuffle)
    counting = Stage("count degrees", partitions, reduce, unit="partitions", merge=_merged)
    return _merged(run_shuffle(engine, shuffle, map_side, counting))


def _map_side(source: GraphSource, edge_type: EdgeType, file: int) -> Iterable[Entries]:
    """The ends of a file's edges, each with the number of times that it occurs in a chunk."""
    pieces = (unscrambled_ends(edge_type, cells) for cells in source.read(file))
    for src, dst in _in_chunks(pieces):
        if edge_type.undirected:
            dst = dst[src != dst]  # A loop counts once.
        yield Entries(Side.OUT, *tally(src))
        yield Entries(Side.OUT if edge_type.undirected else Side.IN, *tally(dst))


def _in_chunks(pieces: Iterable[Cells]) -> Iterator[Ints]:
    """The two columns in chunks of `TALLIED_AT_ONCE` rows, all in one reused array."""
    chunk = np.empty((2, TALLIED_AT_ONCE), np.int64)
    filled = 0
    for src, dst in pieces:
        while len(src):
            taken = min(len(src), TALLIED_AT_ONCE - filled)
            chunk[0, filled : filled + taken] = src[:taken]
            chunk[1, filled : filled + taken] = dst[:taken]
            src, dst = src[taken:], dst[taken:]
            filled += taken
            if filled == TALLIED_AT_ONCE:
                yield chunk
                filled = 0
    yield chunk[:, :filled]


def _add_up(
    shuffle: TwoLevelShuffle, partition: int, arrived: Iterable[Entries]
) -> list[Counter[int]]:
    """The histograms of the out-degrees and of the in-degrees of one partition's vertices."""
    outgoing, incoming, _ = shuffle.collect(partition, arrived)
    ids = row_ids_of(outgoing, incoming)
    return [histogram(_sums(side, ids)) for side in (outgoing, incoming)]


def _merged(parts: Sequence[list[Counter[int]]]) -> list[Counter[int]]:
    return [sum(side, Counter[int]()) for side in zip(*parts, strict=True)]


def _sums(tallies: Csr, ids: Ints) -> Ints:
    """The sum of each vertex's tallies."""
    running_total = np.append(0, np.cumsum(tallies.ids))
    return np.diff(running_total[offsets_for(tallies, ids)])


@kernel
def _compare_with_previous(src: Ints, dst: Ints) -> tuple[int, int, int]:
    """The numbers of rows that are out of order, are loops, and equal the row above."""
    out_of_order = repeats = 0
    loops = int(src[0] == dst[0])
    for index in range(len(src) - 1):  # Adding booleans avoids branches.
        same_source = src[index + 1] == src[index]
        smaller_target = dst[index + 1] < dst[index]
        out_of_order += (src[index + 1] < src[index]) | (same_source & smaller_target)
        loops += src[index + 1] == dst[index + 1]
        repeats += same_source & (dst[index + 1] == dst[index])
    return out_of_order, loops, repeats
