"""The small graphs that an exact product is made of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

MAX_ENTRIES = 2_000_000
MAX_POINTS = MAX_ENTRIES // 2 - 1
NOT_A_FACTOR = "is not a square matrix of 0s and 1s"


@dataclass(frozen=True)
class Factor:
    """A square 0/1 matrix."""

    size: int
    cells: tuple[tuple[int, int], ...]  # those that hold 1, sorted

    @staticmethod
    def of(size: int, cells: Iterable[tuple[int, int]]) -> "Factor":
        """The factor with 1 in these cells, which may come in any order and more than once."""
        return Factor(size, tuple(sorted(set(cells))))

    @cached_property
    def loops(self) -> frozenset[int]:
        """The vertices that have a self-loop."""
        return frozenset(row for row, column in self.cells if row == column)

    def transposed(self) -> "Factor":
        return Factor.of(self.size, ((column, row) for row, column in self.cells))

    def symmetrised(self) -> "Factor":
        return Factor.of(self.size, self.cells + self.transposed().cells)

    def to_json(self) -> dict[str, Any]:
        return {"size": self.size, "edges": [list(cell) for cell in self.cells]}


def star(points: int, loop: str) -> Factor:
    """A star graph. Its centre is vertex 0, and a loop on a leaf is on the last one."""
    loops = {"none": [], "center": [(0, 0)], "leaf": [(points, points)]}[loop]
    spokes = [cell for leaf in range(1, points + 1) for cell in ((0, leaf), (leaf, 0))]
    return Factor.of(points + 1, spokes + loops)


def parse_factor(given: Any) -> Factor:
    """A factor from a 0/1 matrix, a NetworkX graph, or what `to_json` gives."""
    if isinstance(given, Factor):
        return given
    if isinstance(given, Mapping):
        try:
            factor = Factor.of(int(given["size"]), ((int(u), int(v)) for u, v in given["edges"]))
        except (KeyError, TypeError, ValueError):
            raise BadInput("needs a size, and edges as pairs of ids") from None
        ids = (vertex for cell in factor.cells for vertex in cell)
        if factor.size < 1 or not all(0 <= vertex < factor.size for vertex in ids):
            raise BadInput("has an id outside its size")
        return factor
    if hasattr(given, "is_directed"):
        return _of_graph(given)
    if hasattr(given, "tocoo"):
        return _of_sparse(given.tocsr().tocoo())  # The first step adds up repeated entries.
    rows = [parsers.items(row) for row in parsers.matrix_rows(given)]
    if not rows or any(len(row) != len(rows) or not set(row) <= {0, 1} for row in rows):
        raise BadInput(NOT_A_FACTOR)
    cells = ((u, v) for u, row in enumerate(rows) for v, entry in enumerate(row) if entry)
    return Factor.of(len(rows), cells)


def _of_sparse(matrix: Any) -> Factor:
    """The factor of a SciPy sparse matrix in coordinate form."""
    size, columns = matrix.shape
    if size == 0 or size != columns or not set(matrix.data.tolist()) <= {0, 1}:
        raise BadInput(NOT_A_FACTOR)
    src, dst = matrix.nonzero()
    return Factor.of(size, zip(src.tolist(), dst.tolist(), strict=True))


def _of_graph(graph: Any) -> Factor:
    """The factor of a NetworkX graph.

    Nodes 0 to n-1 keep their numbers. Any other nodes are numbered in the graph's order.
    """
    if len(graph) == 0:
        raise BadInput("has no nodes")
    nodes = range(len(graph)) if set(graph) == set(range(len(graph))) else graph
    ids = {node: index for index, node in enumerate(nodes)}
    factor = Factor.of(len(ids), ((ids[src], ids[dst]) for src, dst in graph.edges()))
    return factor if graph.is_directed() else factor.symmetrised()
