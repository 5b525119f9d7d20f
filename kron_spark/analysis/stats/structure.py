"""Triangles, cores, components, hops and singular values of the simple undirected graph.

igraph and SciPy work them out in the driver's memory, at about 100 bytes per edge.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from kron_spark.core.cells import Cells, in_order
from kron_spark.core.errors import BadInput, require_extra
from kron_spark.core.jit import Floats, Ints
from kron_spark.core.sampling.duplicates import filter_sorted

MAX_EDGES = 100_000_000
HOP_SOURCES = 64
EFFECTIVE_SHARE = 0.9
SINGULAR_VALUES = 20
MAX_DENSE_SIZE = 10 * SINGULAR_VALUES  # A matrix with up to this many rows is solved whole.


def require_libraries(purpose: str) -> None:
    """Raises an error unless the libraries of the `analysis` extra are installed."""
    require_extra("analysis", purpose, "igraph", "scipy", "matplotlib")


def check_size(edges: int, purpose: str) -> None:
    """Raises `BadInput` if a graph has too many edges to be held in memory."""
    if edges > MAX_EDGES:
        raise BadInput(
            f"{purpose} works in memory, on up to {MAX_EDGES:,} edges, and this graph has "
            f"{edges:,}; without it you still get the counts and histograms, at any size"
        )


class Structure:
    """A graph in memory. Its vertices are those with an edge, numbered in order of id."""

    def __init__(self, batches: Iterable[Cells]) -> None:
        import igraph

        ends = np.concatenate([np.empty((2, 0), np.int64), *map(np.stack, batches)], axis=1)
        self.ids, numbers = np.unique(ends.ravel(), return_inverse=True)
        self.edges = Cells(*numbers.reshape(2, -1))
        smaller_first = Cells(np.minimum(*self.edges), np.maximum(*self.edges))
        self.simple = filter_sorted(in_order(smaller_first), keep_repeats=False, keep_loops=False)
        self.graph = igraph.Graph(len(self.ids))
        if len(self.simple.src):
            self.graph.add_edges(np.stack(self.simple, axis=1))

    @cached_property
    def degrees(self) -> Ints:
        return np.array(self.graph.degree(), np.int64)

    @cached_property
    def local_clustering(self) -> Floats:
        return np.array(self.graph.transitivity_local_undirected(mode="zero"), float)

    def triangles(self) -> int:
        """The number of triangles, from the local clustering at their corners."""
        corners = np.round(self.local_clustering * self.degrees * (self.degrees - 1.0) / 2)
        return int(corners.astype(np.int64).sum()) // 3

    @cached_property
    def core_sizes(self) -> Ints:
        """The number of vertices in the k-core, for k from 0."""
        shell_sizes = np.bincount(np.array(self.graph.coreness(), int), minlength=1)
        return np.cumsum(shell_sizes[::-1])[::-1]

    @property
    def max_core(self) -> int:
        return len(self.core_sizes) - 1

    def component_sizes(self) -> list[int]:
        return sorted(self.graph.connected_components().sizes(), reverse=True)

    def pairs_within_hops(self) -> Floats:
        """Ordered pairs at most 0, 1, 2… hops apart, estimated from a sample of sources."""
        size = len(self.ids)
        if size == 0:
            return np.empty(0)
        sources = np.random.default_rng(0).choice(size, min(size, HOP_SOURCES), replace=False)
        # For each source, the number of vertices within 0, 1, 2… hops
        reached = [self.graph.bfs(int(source))[1][1:] for source in sources]
        hops = max(map(len, reached))
        padded = [row + [row[-1]] * (hops - len(row)) for row in reached]
        pairs: Floats = np.mean(padded, axis=0) * size
        return pairs

    def effective_diameter(self) -> float:
        """The hops, interpolated, within which 90% of the connected pairs lie."""
        pairs = self.pairs_within_hops()
        if len(pairs) < 2:
            return 0.0
        apart = pairs - pairs[0]
        return float(np.interp(EFFECTIVE_SHARE * apart[-1], apart, np.arange(len(apart))))

    def singular_values(self) -> Floats:
        """The largest singular values of the adjacency matrix, in descending order."""
        from scipy import sparse
        from scipy.sparse.linalg import eigsh

        size = len(self.ids)
        if len(self.simple.src) == 0:
            return np.empty(0)
        upper = sparse.csr_array((np.ones(len(self.simple.src)), self.simple), (size, size))
        if size <= MAX_DENSE_SIZE:
            values = np.linalg.eigvalsh((upper + upper.T).toarray())
        else:
            start = np.random.default_rng(0).random(size)
            values = eigsh(
                upper + upper.T, SINGULAR_VALUES, v0=start, tol=1e-4, return_eigenvectors=False
            )
        return np.sort(np.abs(np.asarray(values, float)))[::-1][:SINGULAR_VALUES]
