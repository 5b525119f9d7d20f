"""A dataset's counts and degree histograms, without sending its edges anywhere.

Under their names before scrambling, a dataset's edges ascend. Once a first pass has shown that they
do, every repeat follows its original, and only a tally per vertex needs to be exchanged.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kron_spark.analysis.source import Source
from kron_spark.analysis.stats.counts import packing_for
from kron_spark.analysis.stats.figures import Totals, histogram
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.scrambling import relabel
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Engine, Job, Packets
from kron_spark.shuffle.csr import Neighbors, offsets_for, owners_of, tally
from kron_spark.shuffle.partitioners import check_ids
from kron_spark.shuffle.serializer import Packing, Side

TALLIED_AT_ONCE = 2**21


class Stretch(NamedTuple):
    """Consecutive rows, in ascending order."""

    first: tuple[int, int]
    last: tuple[int, int]
    rows: int
    loops: int
    repeats: int


def count(source: Source, engine: Engine) -> Totals | None:
    """None if the edges are not as the generator wrote them, or are taken in another sense."""
    spec = source.spec
    if spec is None or spec.undirected != source.undirected:
        return None
    files = engine.map(
        Job("read edges", source.files, partial(_survey, source, spec), unit="files")
    )
    if None in files:
        return None
    whole = _joined(sorted(stretch for file in files for stretch in file or ()))
    if whole is None:
        return None

    # A tally travels in a neighbour's place, so there must be room for the largest.
    packing = packing_for(2 * source.most_rows, max(spec.vertex_count, TALLIED_AT_ONCE + 1))
    buckets = range(packing.buckets.count)
    parts = engine.exchange(
        Job("tally ends", source.files, partial(_emit, source, spec, packing), unit="files"),
        packing.schema,
        Job("count degrees", buckets, partial(_add_up, packing), unit="buckets"),
    )
    degrees, in_degrees = (sum(side, Counter[int]()) for side in zip(*parts, strict=True))
    rows, loops, repeats = (whole[0].rows, whole[0].loops, whole[0].repeats) if whole else (0, 0, 0)
    return Totals(rows, loops, repeats, degrees, in_degrees)


def _survey(source: Source, spec: Spec, file: int) -> list[Stretch] | None:
    stretches = []
    for stored in (cells for cells in source.read(file) if len(cells.src)):
        for ids in stored:
            check_ids(ids, spec.vertex_count)
        src, dst = relabel(spec, stored, backwards=True)
        descents, loops, repeats = _steps(src, dst)
        if descents or (spec.undirected and (stored.src > stored.dst).any()):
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


def _emit(source: Source, spec: Spec, packing: Packing, file: int) -> Packets:
    for src, dst in _gathered(relabel(spec, cells, backwards=True) for cells in source.read(file)):
        if spec.undirected:
            dst = dst[src != dst]  # A loop counts once.
        yield packing.pack_pairs(Side.OUT, *tally(src), [])
        yield packing.pack_pairs(Side.OUT if spec.undirected else Side.IN, *tally(dst), [])


def _gathered(pieces: Iterable[Cells]) -> Iterator[Ints]:
    """The two columns, as many rows at a time as are tallied at once, in one reused array."""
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


def _add_up(packing: Packing, bucket: int, packets: Packets) -> list[Counter[int]]:
    outgoing, incoming, _ = packing.unpack(bucket, packets)
    ids = owners_of(outgoing, incoming)
    return [histogram(_sums(side, ids)) for side in (outgoing, incoming)]


def _sums(tallies: Neighbors, ids: Ints) -> Ints:
    return np.diff(np.append(0, np.cumsum(tallies.ids))[offsets_for(tallies, ids)])


@kernel
def _steps(src: Ints, dst: Ints) -> tuple[int, int, int]:
    """How many rows come before the row above them, are loops, and equal the row above."""
    descents, loops, repeats = 0, int(src[0] == dst[0]), 0
    for index in range(len(src) - 1):
        same_source = src[index + 1] == src[index]
        descents += (src[index + 1] < src[index]) | (same_source & (dst[index + 1] < dst[index]))
        loops += src[index + 1] == dst[index + 1]
        repeats += same_source & (dst[index + 1] == dst[index])
    return descents, loops, repeats
