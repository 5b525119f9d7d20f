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

CHUNK_ENTRIES = 2**20  # the neighbours that a thread takes on at once
NO_WEIGHTS: Floats = np.empty(0)

Int32s = NDArray[np.int32]
NumberedEdges = tuple[Numbers, Numbers, Floats]  # sources, destinations and any weights


class AdjacencyLists(NamedTuple):
    """Vertex v has the neighbours `targets[offsets[v]:offsets[v + 1]]`, in no order."""

    offsets: Int32s
    targets: Numbers
    weights: Floats  # parallel to the targets, or empty

    def matrix(self, weighted: bool = False) -> Any:
        """The lists as SciPy takes them, with no copy."""
        values = self.weights if weighted else np.broadcast_to(1.0, len(self.targets))
        size = len(self.offsets) - 1
        return csr_array((values, self.targets, self.offsets), (size, size))

    def chunks(self) -> list[range]:
        """Ranges of vertices with about `CHUNK_ENTRIES` neighbours in each range."""
        cuts = np.searchsorted(self.offsets, range(CHUNK_ENTRIES, len(self.targets), CHUNK_ENTRIES))
        bounds = sorted({0, *cuts.tolist(), len(self.offsets) - 1})
        return [range(start, stop) for start, stop in pairwise(bounds)]


@dataclass(frozen=True)
class CsrGraph:
    """A graph without loops or repeats. If undirected, its `outgoing` is its `incoming`."""

    ids: pa.Array
    outgoing: AdjacencyLists
    incoming: AdjacencyLists
    rows: Int32s  # the input's edges at each source, with repeats and without loops
    threads: int

    @staticmethod
    def load(
        given: Input, numbering: Numbering, weighted: bool, engine: Engine, threads: int
    ) -> "CsrGraph":
        """Reads a graph's edges into memory."""
        stage = given.edges.stage("read edges", partial(_numbered, numbering, weighted))
        pieces = [piece for of_task in engine.map(stage) for piece in of_task]
        pa.default_memory_pool().release_unused()  # the readers' buffers
        outs, ins = np.zeros((2, len(numbering.ids)), np.int32)
        for src, dst, _ in pieces:
            _count(src, dst, outs, ins)
        if given.edges.undirected:
            outgoing = incoming = _lists(outs + ins, _both_ways(pieces), weighted, given.is_simple)
        else:
            outgoing = _lists(outs, pieces, weighted, given.is_simple)
            backwards = ((dst, src, NO_WEIGHTS) for src, dst, _ in pieces)
            incoming = _lists(ins, backwards, weighted=False, is_simple=given.is_simple)
        return CsrGraph(numbering.ids, outgoing, incoming, outs, threads)

    @property
    def is_undirected(self) -> bool:
        return self.outgoing is self.incoming

    @property
    def edge_count(self) -> int:
        entries = len(self.outgoing.targets)
        return entries // 2 if self.is_undirected else entries

    def result(self, values: NDArray[Any]) -> pa.Table:
        """An algorithm's result, from the value of each vertex."""
        return pa.table({"id": self.ids, "value": to_arrow(values)})

    def result_of_labels(self, numbers: NDArray[Any]) -> pa.Table:
        """An algorithm's result whose values are the ids of the vertices with some numbers."""
        return pa.table({"id": self.ids, "value": self.ids.take(to_arrow(numbers))})

    def vertex(self, given: Any) -> int | None:
        """The number of the vertex with an id, or None if there is no such vertex.

        Without an id, it is the number of the first vertex with the most out-edges.
        """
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
        predecessors = self.incoming.targets[self.incoming.offsets[both]]
        has_few[both] = successors == predecessors
        return self.ids.filter(to_arrow(has_few))

    def in_parallel(self, work: Callable[[list[range]], T], lists: AdjacencyLists) -> list[T]:
        """Each thread's result for its share of the lists' chunks."""
        chunks = lists.chunks()
        shares = [chunks[thread :: self.threads] for thread in range(self.threads)]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, shares))


def _numbered(numbering: Numbering, weighted: bool, pieces: Iterable[Piece]) -> list[NumberedEdges]:
    """Some edges, with their ends' numbers in place of the ids."""
    found = []
    for piece in pieces:
        if not len(piece.cells.src):
            continue
        src, dst = map(numbering.of, piece.cells)
        weights = piece.weights if weighted and piece.weights is not None else NO_WEIGHTS
        found.append((src, dst, weights))
    return found


def _both_ways(pieces: list[NumberedEdges]) -> Iterator[NumberedEdges]:
    """Each piece in both directions. The list is emptied on the way, to free its memory."""
    while pieces:
        src, dst, weights = pieces.pop()
        yield src, dst, weights
        yield dst, src, weights


def _lists(
    degrees: Int32s, pieces: Iterable[NumberedEdges], weighted: bool, is_simple: bool
) -> AdjacencyLists:
    """The lists of some edges, without loops and repeats. The degrees include the repeats."""
    offsets = np.zeros(len(degrees) + 1, np.int32)
    np.cumsum(degrees, dtype=np.int32, out=offsets[1:])
    weights = np.empty(offsets[-1] if weighted else 0)
    lists = AdjacencyLists(offsets, np.empty(offsets[-1], np.int32), weights)
    places = offsets[:-1].copy()
    for piece in pieces:
        _fill(lists, places, *piece)
    count = offsets[-1] if is_simple else _drop_repeats(lists)
    return AdjacencyLists(offsets, lists.targets[:count], lists.weights[:count])


@kernel
def _count(src: Numbers, dst: Numbers, outs: Int32s, ins: Int32s) -> None:
    """Adds some edges, other than loops, to the out-degrees and the in-degrees."""
    for edge in range(len(src)):  # Adding booleans avoids a branch.
        outs[src[edge]] += src[edge] != dst[edge]
        ins[dst[edge]] += src[edge] != dst[edge]


@kernel
def _fill(
    lists: AdjacencyLists, places: Numbers, src: Numbers, dst: Numbers, weights: Floats
) -> None:
    """Appends some edges, other than loops, to lists whose next free entries are at `places`."""
    for edge in range(len(src)):
        if src[edge] != dst[edge]:
            place = places[src[edge]]
            places[src[edge]] = place + 1
            lists.targets[place] = dst[edge]
            if len(weights):
                lists.weights[place] = weights[edge]


@kernel
def _drop_repeats(lists: AdjacencyLists) -> int:
    """Keeps each neighbour once, at its least weight. Returns the number of entries left."""
    offsets, targets, weights = lists
    seen_at = np.full(len(offsets), -1, np.int32)  # where each neighbour was last kept
    count = start = 0
    for vertex in range(len(offsets) - 1):
        for entry in range(start, offsets[vertex + 1]):
            target = targets[entry]
            if seen_at[target] < offsets[vertex]:
                seen_at[target] = count
                targets[count] = target
                if len(weights):
                    weights[count] = weights[entry]
                count += 1
            elif len(weights):
                weights[seen_at[target]] = min(weights[seen_at[target]], weights[entry])
        start = offsets[vertex + 1]
        offsets[vertex + 1] = count
    return count
