"""Exact counts and degree histograms of a graph of any size, in one exchange.

Every edge goes to the buckets of both its ends. There each vertex's two sorted lists are merged,
which gives its degree in every sense at once.
"""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.analysis.source import Source
from kron_spark.analysis.stats.figures import Totals, histogram
from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.core.jit import Ints, kernel
from kron_spark.engines.base import Engine, Job, Packets
from kron_spark.shuffle.csr import offsets_for, owners_of
from kron_spark.shuffle.partitioners import Hashed
from kron_spark.shuffle.serializer import Packing

BUCKET_WORDS = 2**23
IDS = pa.schema({"id": pa.int64()})
ENDS = pa.schema({"src": pa.int64(), "dst": pa.int64()})


class Degree(IntEnum):
    OUT = 0
    IN = 1
    EITHER = 2  # undirected: an edge and its mirror image are one, and a loop counts once
    SIMPLE_OUT = 3  # these three count different neighbours, other than the vertex itself
    SIMPLE_IN = 4
    SIMPLE = 5
    LOOPS = 6
    DOWNWARD = 7  # edges to a smaller id


KINDS = len(Degree)


@dataclass(frozen=True)
class Counts:
    """Of the vertices that have an edge."""

    histograms: dict[Degree, Counter[int]]
    id_checksum: int
    sample_ids: Ints  # ascending
    sample_degrees: Ints  # a row for each kind of degree

    @property
    def connected(self) -> int:
        return sum(self.histograms[Degree.OUT].values())

    def total(self, kind: Degree) -> int:
        return sum(degree * count for degree, count in self.histograms[kind].items())

    def totals(self, undirected: bool) -> Totals:
        rows, looped = self.total(Degree.OUT), self.connected - self.histograms[Degree.LOOPS][0]
        simple = self.total(Degree.SIMPLE) // 2 if undirected else self.total(Degree.SIMPLE_OUT)
        degrees = self.histograms[Degree.EITHER if undirected else Degree.OUT]
        repeats = rows - looped - simple
        return Totals(rows, self.total(Degree.LOOPS), repeats, degrees, self.histograms[Degree.IN])


def packing_for(pairs: int, id_count: int | None) -> Packing:
    """With enough buckets that each one's share of so many pairs fits in memory."""
    words = pairs * (1 if Hashed(1, id_count).neighbor_bits else 2)
    buckets = Hashed(words // BUCKET_WORDS + 1, id_count)
    return Packing(buckets, IDS, ENDS, undirected=False, incoming=True)


def count(source: Source, engine: Engine, sample: int = 0) -> Counts:
    """Also keeps the degrees of a uniform sample of about this many vertices."""
    packing = packing_for(2 * source.most_rows, source.id_count)
    buckets = packing.buckets
    reduce = partial(_count_bucket, packing, -(-sample // buckets.count))
    parts = engine.exchange(
        Job("read edges", source.files, partial(_emit, source, packing), unit="files"),
        packing.schema,
        Job("count degrees", range(buckets.count), reduce, unit="buckets"),
    )
    histograms: dict[Degree, Counter[int]] = {kind: Counter() for kind in Degree}
    for part in parts:
        for kind in Degree:
            histograms[kind].update(part.histograms[kind])
    ids = np.concatenate([part.sample_ids for part in parts])
    degrees = np.concatenate([part.sample_degrees for part in parts], axis=1)
    id_checksum, ranking = sum(part.id_checksum for part in parts) % MODULUS, np.argsort(ids)
    return Counts(histograms, id_checksum, ids[ranking], degrees[:, ranking])


def _emit(source: Source, packing: Packing, file: int) -> Packets:
    batches = (pa.record_batch([*map(to_arrow, cells)], schema=ENDS) for cells in source.read(file))
    return packing.pack_edges(batches)


def _count_bucket(packing: Packing, sample: int, bucket: int, packets: Packets) -> Counts:
    outgoing, incoming, _ = packing.unpack(bucket, packets)
    ids = owners_of(outgoing, incoming)
    degrees = _degrees(
        ids, offsets_for(outgoing, ids), outgoing.ids, offsets_for(incoming, ids), incoming.ids
    )
    histograms = {kind: histogram(degrees[kind]) for kind in Degree}
    chosen = np.random.default_rng(bucket).choice(len(ids), min(sample, len(ids)), replace=False)
    id_checksum = checksum(pa.record_batch([to_arrow(ids)], schema=IDS))
    return Counts(histograms, id_checksum, ids[chosen], degrees[:, chosen])


@kernel
def _alone(vertex: int, ids: Ints) -> tuple[int, int, int]:
    """Of one sorted list: the different ids but the vertex's own, its loops, and smaller ids."""
    different, loops, smaller = min(1, len(ids)), 0, 0
    for index in range(1, len(ids)):
        different += ids[index] != ids[index - 1]
    for index in range(len(ids)):
        loops += ids[index] == vertex
        smaller += ids[index] < vertex
    return different - (loops > 0), loops, smaller


@kernel
def _shared(vertex: int, outs: Ints, ins: Ints) -> tuple[int, int]:
    """Of two sorted lists: the pairs of equal ids, and the different ones but the vertex's own."""
    one = other = np.uint64(0)
    pairs, different, last = 0, 0, vertex
    while one < len(outs) and other < len(ins):  # No branch depends on the ids.
        first, second = outs[one], ins[other]
        pairs += first == second
        different += (first == second) & (first != last) & (first != vertex)
        last = first if first == second else last
        one += np.uint64(first <= second)
        other += np.uint64(second <= first)
    return pairs, different


@kernel
def _degrees(ids: Ints, out_spans: Ints, out_ids: Ints, in_spans: Ints, in_ids: Ints) -> Ints:
    degrees = np.empty((KINDS, len(ids)), np.int64)
    for index, vertex in enumerate(ids):
        outs = out_ids[out_spans[index] : out_spans[index + 1]]
        ins = in_ids[in_spans[index] : in_spans[index + 1]]
        simple_out, loops, downward = _alone(vertex, outs)
        simple_in = _alone(vertex, ins)[0]
        pairs, mutual = _shared(vertex, outs, ins)
        either, simple = len(outs) + len(ins) - pairs, simple_out + simple_in - mutual
        every = (len(outs), len(ins), either, simple_out, simple_in, simple, loops, downward)
        for kind, degree in enumerate(every):  # in the order of `Degree`
            degrees[kind, index] = degree
    return degrees
