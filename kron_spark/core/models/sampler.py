"""The interface that every model's sampler offers to the jobs."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType

# Everything that decides which graph a seed gives: the random streams, the sizes of blocks and
# tables, and the order of moves. A released version never changes; tests/pinned.json holds it.
SAMPLER_VERSION = 1


class Edges(NamedTuple):
    """A piece of an edge type's edges: consecutive in sorted order, and before any scrambling."""

    cells: Cells
    first_copy: int = 0  # how many copies of the first edge came before these
    # False if the edges were drawn in their destinations' rows. Only a shuffle brings such edges to
    # their sources.
    born_at_source: bool = True


class Sampler(Protocol):
    """A source of any part of one edge type's edges. Small enough to send with every task."""

    @property
    def edge_type(self) -> EdgeType: ...

    @property
    def draws(self) -> int:
        """An estimate of the number of edges, which the true number hardly ever exceeds."""

    @property
    def share_born_away(self) -> float:
        """About what share of the edges is not born at its source."""

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        """The edges of one of `count` nearly equal, consecutive partitions."""

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        """The edges that are born at their source, for a range of sources.

        Unless `ordered`, they may come unsorted and with duplicates, for a caller that sorts them.
        """

    def sample(self, count: int) -> Cells:
        """A sample of `count` cells, spread as the edges are, to balance ranges of ids by."""
