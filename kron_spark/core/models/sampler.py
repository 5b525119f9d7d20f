"""The interface that every model's sampler offers to the jobs."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from kron_spark.core.cells import Cells
from kron_spark.core.spec.spec import Spec

# Everything that decides which graph a seed gives: the random streams, the sizes of blocks and
# tables, and the order of moves. A released version never changes; tests/pinned.json holds it.
SAMPLER_VERSION = 1


class Edges(NamedTuple):
    """Consecutive edges of a graph in sorted order, before any scrambling."""

    cells: Cells
    first_copy: int = 0  # how many copies of the first edge came before these


class Sampler(Protocol):
    """A source of any part of one graph's edges. Small enough to send with every task."""

    @property
    def spec(self) -> Spec: ...

    @property
    def draws(self) -> int:
        """An estimate of the number of edges, which they hardly ever exceed."""

    def partition(self, index: int, count: int) -> Iterator[Edges]:
        """The edges of one of `count` nearly equal, consecutive partitions."""

    def covering(self, rows: range, ordered: bool = True) -> Iterator[Edges]:
        """The edges whose source is in a range.

        Unless `ordered`, they may come unsorted and with duplicates, for a caller that sorts them.
        """

    def sample(self, count: int) -> Cells:
        """A sample of `count` cells, spread as the edges are, to balance ranges of ids by."""
