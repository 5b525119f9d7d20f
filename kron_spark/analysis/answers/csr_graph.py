"""The simple graph in memory, in CSR form. Its vertices are numbered in the order of their ids."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kron_spark.analysis.answers.input import Input
from kron_spark.analysis.answers.numbering import Numbering, Numbers
from kron_spark.arrow.arrays import to_arrow
from kron_spark.core.jit import Floats, kernel
from kron_spark.engines.base import Engine
from kron_spark.readers.format import Piece

T = TypeVar("T")

BLOCK_ENTRIES = 2**20
NO_WEIGHTS: Floats = np.empty(0)

Counts = NDArray[np.int32]
Edges = tuple[Numbers, Numbers, Floats]


class Lists(NamedTuple):
    """Vertex v has the neighbours `targets[offsets[v]:offsets[v + 1]]`, in no order."""

    offsets: Counts
    targets: Numbers
    weights: Floats  # parallel to the targets, or empty

    def matrix(self, weighted: bool = False) -> Any:
        """The lists as SciPy takes them, with no copy."""
        values = self.weights if weighted else np.broadcast_to(1.0, len(self.targets))
        return csr_array((values, self.targets, self.offsets), (len(self.offsets) - 1,) * 2)

    def blocks(self) -> list[range]:
        """Ranges of vertices that each have about as many neighbours."""
        cuts = np.searchsorted(self.offsets, range(BLOCK_ENTRIES, len(self.targets), BLOCK_ENTRIES))
        return [
            range(*ends) for ends in pairwise(sorted({0, *cuts.tolist(), len(self.offsets) - 1}))
        ]


@dataclass(frozen=True)
class Graph:
    """A graph without loops or repeats. If it is undirected, its two `Lists` are one."""

    ids: pa.Array
    outgoing: Lists
    incoming: Lists
    rows: Counts  # of the input, at each source: with repeats, and without loops
    threads: int

    @staticmethod
    def load(
        given: Input, numbering: Numbering, weighted: bool, engine: Engine, threads: int
    ) -> "Graph":
        work = partial(_numbered, numbering, weighted)
        pieces = [
            piece for some in engine.map(given.edges.stage("read edges", work)) for piece in some
        ]
        pa.default_memory_pool().release_unused()  # the readers' buffers
        outs, ins = np.zeros((2, len(numbering.ids)), np.int32)
        for src, dst, _ in pieces:
            _count(src, dst, outs, ins)
        if given.edges.undirected:
            outgoing = incoming = _lists(outs + ins, _both_ways(pieces), weighted, given.is_simple)
        else:
            outgoing = _lists(outs, pieces, weighted, given.is_simple)
            incoming = _lists(
                ins, ((d, s, NO_WEIGHTS) for s, d, _ in pieces), False, given.is_simple
            )
        return Graph(numbering.ids, outgoing, incoming, outs, threads)

    @property
    def is_undirected(self) -> bool:
        return self.outgoing is self.incoming

    @property
    def edge_count(self) -> int:
        return len(self.outgoing.targets) // (1 + self.is_undirected)

    def vertex(self, given: Any) -> int | None:
        """The number of the vertex with an id; by default, of the first with the most out-edges."""
        if given is None:
            return int(np.diff(self.outgoing.offsets).argmax())
        found: int = self.ids.index(given).as_py()
        return None if found < 0 else found

    def with_under_two_neighbors(self) -> pa.Array:
        """The ids of the vertices that have at most one neighbour, of either kind."""
        outs, ins = np.diff(self.outgoing.offsets), np.diff(self.incoming.offsets)
        has_few = outs + ins < 2
        both = np.flatnonzero((outs == 1) & (ins == 1))
        successors = self.outgoing.targets[self.outgoing.offsets[both]]
        has_few[both] = successors == self.incoming.targets[self.incoming.offsets[both]]
        return self.ids.filter(to_arrow(has_few))

    def in_parallel(self, work: Callable[[list[range]], T], lists: Lists) -> list[T]:
        """Each thread's result for its share of the lists' blocks."""
        blocks = lists.blocks()
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, (blocks[n :: self.threads] for n in range(self.threads))))


def _numbered(numbering: Numbering, weighted: bool, pieces: Iterable[Piece]) -> list[Edges]:
    found = []
    for piece in (piece for piece in pieces if len(piece.cells.src)):
        src, dst = map(numbering.of, piece.cells)
        found.append(
            (src, dst, piece.weights if weighted and piece.weights is not None else NO_WEIGHTS)
        )
    return found


def _both_ways(pieces: list[Edges]) -> Iterator[Edges]:
    while pieces:
        src, dst, weights = pieces.pop()
        yield from ((src, dst, weights), (dst, src, weights))


def _lists(degrees: Counts, pieces: Iterable[Edges], weighted: bool, is_simple: bool) -> Lists:
    offsets = np.zeros(len(degrees) + 1, np.int32)
    np.cumsum(degrees, dtype=np.int32, out=offsets[1:])
    lists = Lists(offsets, np.empty(offsets[-1], np.int32), np.empty(offsets[-1] * weighted))
    places = offsets[:-1].copy()
    for piece in pieces:
        _fill(lists, places, *piece)
    count = offsets[-1] if is_simple else _drop_repeats(lists)
    return Lists(offsets, lists.targets[:count], lists.weights[:count])


@kernel
def _count(src: Numbers, dst: Numbers, outs: Counts, ins: Counts) -> None:
    for edge in range(len(src)):
        outs[src[edge]] += src[edge] != dst[edge]
        ins[dst[edge]] += src[edge] != dst[edge]


@kernel
def _fill(lists: Lists, places: Numbers, src: Numbers, dst: Numbers, weights: Floats) -> None:
    for edge in range(len(src)):
        if src[edge] != dst[edge]:
            place = places[src[edge]]
            places[src[edge]], lists.targets[place] = place + 1, dst[edge]
            if len(weights):
                lists.weights[place] = weights[edge]


@kernel
def _drop_repeats(lists: Lists) -> int:
    """Keeps each neighbour once, at its least weight. Returns the number of entries left."""
    offsets, targets, weights = lists
    seen_at, count, start = np.full(len(offsets), -1, np.int32), 0, 0
    for vertex in range(len(offsets) - 1):
        for entry in range(start, offsets[vertex + 1]):
            target = targets[entry]
            if seen_at[target] < offsets[vertex]:
                seen_at[target], targets[count] = count, target
                if len(weights):
                    weights[count] = weights[entry]
                count += 1
            elif len(weights):
                weights[seen_at[target]] = min(weights[seen_at[target]], weights[entry])
        start, offsets[vertex + 1] = offsets[vertex + 1], count
    return count
