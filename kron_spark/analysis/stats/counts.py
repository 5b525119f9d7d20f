"""Exact counts and degree histograms of a graph of any size, in one shuffle.

Every edge goes to the partitions of both its ends. There each vertex's two sorted lists are merged,
which gives its degree in every sense at once.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats import wedges
from kron_spark.analysis.stats.figures import Totals, histogram
from kron_spark.analysis.stats.wedges import Wedges
from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.core.jit import Ints, kernel
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.readers.format import Piece
from kron_spark.shuffle.csr import KEY_BITS, offsets_for, row_ids_of
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.partitioners import ANY_ID, HashPartitioner, bits_of
from kron_spark.shuffle.two_level import TwoLevelShuffle

PARTITION_WORDS = 2**23
MAX_TALLY = 2**16  # the most skipped lines that one entry of the shuffle stands for
IDS = pa.schema({"id": pa.int64()})


class Degree(IntEnum):
    """The ways of counting a vertex's degree."""

    OUT = 0
    IN = 1
    EITHER = 2  # undirected: an edge and its mirror image are one, and a loop counts once
    SIMPLE_OUT = 3  # these three count different neighbours, other than the vertex itself
    SIMPLE_IN = 4
    SIMPLE = 5
    LOOPS = 6
    DOWNWARD = 7  # edges to a smaller id


DEGREE_KINDS = len(Degree)


@dataclass(frozen=True)
class Counts:
    """A histogram of each kind of degree, over the vertices that have an edge."""

    histograms: dict[Degree, Counter[int]]
    id_checksum: int
    sample_ids: Ints  # ascending
    sample_degrees: Ints  # a row for each kind of degree
    unconnected: int  # vertices that a user's files list, and that have no edge
    skipped_lines: int
    wedges: Wedges | None

    @property
    def connected(self) -> int:
        """The number of vertices that have an edge."""
        return sum(self.histograms[Degree.OUT].values())

    def total(self, kind: Degree) -> int:
        """The sum of all vertices' degrees of one kind."""
        return sum(degree * count for degree, count in self.histograms[kind].items())

    def simple_edges(self, undirected: bool) -> int:
        """The number of edges without loops and duplicates."""
        return self.total(Degree.SIMPLE) // 2 if undirected else self.total(Degree.SIMPLE_OUT)

    @property
    def reciprocity(self) -> float:
        """The share of the different edges, loops aside, whose reverse is there too."""
        edges = self.simple_edges(undirected=False)
        return 2 * (edges - self.simple_edges(undirected=True)) / max(1, edges)

    def totals(self, undirected: bool) -> Totals:
        """The totals of the graph, taken as directed or as undirected."""
        rows = self.total(Degree.OUT)
        looped = self.connected - self.histograms[Degree.LOOPS][0]
        degrees = self.histograms[Degree.EITHER if undirected else Degree.OUT]
        repeats = rows - looped - self.simple_edges(undirected)
        return Totals(
            rows,
            self.total(Degree.LOOPS),
            repeats,
            degrees,
            self.histograms[Degree.IN],
            self.unconnected,
        )


def shuffle_for(entries: int, id_count: int | None) -> TwoLevelShuffle:
    """A shuffle with enough partitions that each one's share of the entries fits in memory."""
    id_space = ANY_ID if id_count is None else range(id_count)
    words_per_entry = 1 if 2 * bits_of(id_space) <= KEY_BITS else 2
    words = entries * words_per_entry
    return TwoLevelShuffle(HashPartitioner(words // PARTITION_WORDS + 1, id_space))


def count(
    source: GraphSource, engine: Engine, sample: int = 0, with_wedges: bool = False
) -> Counts:
    """A graph's `Counts`, with the degrees of a uniform sample of about `sample` vertices."""
    id_count = source.id_count
    if id_count is not None and source.edge_type is None:
        id_count = max(id_count, MAX_TALLY + 1)  # The field for a neighbour's id holds a count.
    shuffle = shuffle_for(2 * source.max_rows, id_count)
    partitions = range(shuffle.partitioner.count)
    sample_per_partition = (sample + len(partitions) - 1) // len(partitions)
    reduce = partial(_count_partition, shuffle, sample_per_partition, with_wedges)
    map_side = source.stage("read edges", _map_side)
    counting = Stage("count degrees", partitions, reduce, unit="partitions", merge=_merged)
    return _merged(run_shuffle(engine, shuffle, map_side, counting))


def _merged(parts: Sequence[Counts]) -> Counts:
    histograms: dict[Degree, Counter[int]] = {kind: Counter() for kind in Degree}
    for part in parts:
        for kind in Degree:
            histograms[kind].update(part.histograms[kind])
    ids = np.concatenate([part.sample_ids for part in parts])
    degrees = np.concatenate([part.sample_degrees for part in parts], axis=1)
    ranking = np.argsort(ids)
    drawn = [part.wedges for part in parts if part.wedges]
    return Counts(
        histograms,
        id_checksum=sum(part.id_checksum for part in parts) % MODULUS,
        sample_ids=ids[ranking],
        sample_degrees=degrees[:, ranking],
        unconnected=sum(part.unconnected for part in parts),
        skipped_lines=sum(part.skipped_lines for part in parts),
        wedges=wedges.earliest(drawn) if drawn else None,
    )


def _map_side(pieces: Iterable[Piece]) -> Iterable[Entries]:
    """The shuffle's entries for the edges, the listed vertices and the skipped lines.

    A listed vertex goes with the neighbour 0. A tally of skipped lines goes as a neighbour of 0.
    """
    for piece in pieces:
        src, dst = piece.cells
        tallies = np.diff(np.append(np.arange(0, piece.skipped, MAX_TALLY), piece.skipped))
        yield Entries(Side.VERTEX, np.zeros_like(tallies), tallies)
        yield Entries(Side.VERTEX, piece.vertices, np.zeros_like(piece.vertices))
        yield Entries(Side.OUT, src, dst)
        yield Entries(Side.IN, dst, src)


def _count_partition(
    shuffle: TwoLevelShuffle,
    sample: int,
    with_wedges: bool,
    partition: int,
    arrived: Iterable[Entries],
) -> Counts:
    """The counts of one partition's vertices."""
    outgoing, incoming, others = shuffle.collect(partition, arrived)
    ids = row_ids_of(outgoing, incoming)
    outs = (offsets_for(outgoing, ids), outgoing.ids)
    ins = (offsets_for(incoming, ids), incoming.ids)
    degrees = _degrees(ids, *outs, *ins)
    chosen = np.random.default_rng(partition).choice(len(ids), min(sample, len(ids)), replace=False)
    least_neighbors = others.ids[others.offsets[:-1]]
    listed = others.row_ids[least_neighbors == 0]
    unconnected = len(np.setdiff1d(listed, ids, assume_unique=True)) if len(listed) else 0
    drawn = wedges.draw(partition, ids, degrees[Degree.SIMPLE], outs, ins) if with_wedges else None
    return Counts(
        histograms={kind: histogram(degrees[kind]) for kind in Degree},
        id_checksum=checksum(pa.record_batch([to_arrow(ids)], schema=IDS)),
        sample_ids=ids[chosen],
        sample_degrees=degrees[:, chosen],
        unconnected=unconnected,
        skipped_lines=int(others.ids.sum()),
        wedges=drawn,
    )


@kernel
def _count_in_list(vertex: int, ids: Ints) -> tuple[int, int, int]:
    """The numbers of distinct other vertices, of loops and of smaller ids in a sorted list."""
    different = min(1, len(ids))
    loops = smaller = 0
    for index in range(1, len(ids)):  # Adding booleans avoids branches.
        different += ids[index] != ids[index - 1]
    for index in range(len(ids)):
        loops += ids[index] == vertex
        smaller += ids[index] < vertex
    return different - (loops > 0), loops, smaller


@kernel
def _count_in_both(vertex: int, outs: Ints, ins: Ints) -> tuple[int, int]:
    """The numbers of matched pairs of ids, and of distinct other vertices, in two sorted lists."""
    one = other = np.uint64(0)
    pairs = different = 0
    last = vertex
    while one < len(outs) and other < len(ins):  # No branch depends on the ids.
        first, second = outs[one], ins[other]
        pairs += first == second
        different += (first == second) & (first != last) & (first != vertex)
        last = first if first == second else last
        one += np.uint64(first <= second)
        other += np.uint64(second <= first)
    return pairs, different


@kernel
def _degrees(ids: Ints, out_offsets: Ints, out_ids: Ints, in_offsets: Ints, in_ids: Ints) -> Ints:
    """The degrees of some vertices, with a row for each kind of degree."""
    degrees = np.empty((DEGREE_KINDS, len(ids)), np.int64)
    for index, vertex in enumerate(ids):
        outs = out_ids[out_offsets[index] : out_offsets[index + 1]]
        ins = in_ids[in_offsets[index] : in_offsets[index + 1]]
        simple_out, loops, downward = _count_in_list(vertex, outs)
        simple_in = _count_in_list(vertex, ins)[0]
        pairs, mutual = _count_in_both(vertex, outs, ins)
        either = len(outs) + len(ins) - pairs
        simple = simple_out + simple_in - mutual
        every = (len(outs), len(ins), either, simple_out, simple_in, simple, loops, downward)
        for kind, degree in enumerate(every):  # in the order of `Degree`
            degrees[kind, index] = degree
    return degrees
