"""An edge type: the edges from one vertex type to another, and the model that places them."""

from dataclasses import dataclass, replace
from functools import cached_property

from kron_spark.core.factors import Factor
from kron_spark.core.graph.communities import CommunityLayout, Layer
from kron_spark.core.graph.history import History
from kron_spark.core.graph.model import Model
from kron_spark.core.graph.sizes import MAX_VERTICES, initiator_sum, levels_for, matrix_side
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.parsers import Matrix
from kron_spark.core.properties.column import CREATED, DST, SRC, Column, property_column
from kron_spark.core.properties.property import Property
from kron_spark.core.tables import Role, table_name


@dataclass(frozen=True)
class EdgeType:
    """A set of edges. An untyped graph has one, whose name is empty.

    Its adjacency matrix has a row for each vertex of `source`, and a column for each of `target`.
    """

    name: str
    source: VertexType
    target: VertexType
    properties: tuple[Property, ...]
    seed: int  # that places the edges, and gives their properties and lifetimes
    history: History | None
    # Whether an edge's two ends and copy number are hashed into one word, which all its properties
    # start from. That saves most of the hashing. An untyped graph's released values do without it.
    hashes_identity_first: bool

    model: Model
    initiator: Matrix
    levels: int  # of the initiator, without those that `smooth` adds
    # For coin flips: the directed matrix's expected edges. For an exact product: its edges.
    draws: int
    draws_follow_initiator: bool  # True if no flag set them, and the initiator's sum^K did.
    undirected: bool
    duplicates: str  # drop, keep or redraw
    self_loops: str  # keep or drop
    noise: float
    noise_mode: str
    smooth: tuple[int, ...]
    factors: tuple[Factor, ...]  # of an exact product; otherwise empty
    is_product_of_stars: bool
    out_degree: int | None  # of each source, if the model draws by source
    communities: tuple[Layer, ...]
    community_density: float
    community_skew: tuple[float, ...]  # among the communities, and within one
    reciprocity: float | None

    @property
    def table(self) -> str:
        return table_name(Role.EDGES, self.name)

    @property
    def adjacency_table(self) -> str:
        return table_name(Role.ADJACENCY, self.name)

    @cached_property
    def value_columns(self) -> tuple[Column, ...]:
        """The columns after `src` and `dst`: any `created`, and then the properties."""
        columns = [CREATED] if self.history else []
        return (*columns, *map(property_column, self.properties))

    @property
    def columns(self) -> tuple[Column, ...]:
        return (SRC, DST, *self.value_columns)

    @property
    def is_bipartite(self) -> bool:
        """Whether the ends are of two types, so that no edge is a loop."""
        return self.source.name != self.target.name

    @property
    def has_in_neighbors(self) -> bool:
        """Whether a source can have in-neighbours that its `neighbors` do not list."""
        return not (self.undirected or self.is_bipartite)

    @property
    def is_partial(self) -> bool:
        """Whether the graph is a snapshot that lacks some of its rows."""
        return self.history is not None and self.history.is_partial

    @property
    def fits_int64(self) -> bool:
        """Whether the edges can be generated. An exact product may be too large for that."""
        return bool(max(self.source.count, self.draws) <= MAX_VERTICES)

    @property
    def initiator_sum(self) -> float:
        return initiator_sum(self.initiator)

    @property
    def side(self) -> int:
        """The side of the whole Kronecker matrix, of which the ends' ids may take only a corner."""
        return matrix_side(self.initiator, self.smooth, self.levels)

    def levels_for(self, count: int) -> int:
        """The fewest levels of the initiator that give at least `count` ids."""
        return levels_for(self.initiator, self.smooth, count)

    @property
    def mutual_share(self) -> float:
        """The share of the pairs that `reciprocity` joins in both directions."""
        return self.reciprocity / (2 - self.reciprocity) if self.reciprocity else 0.0

    @property
    def pairs(self) -> "EdgeType":
        """The undirected edges to which `reciprocity` gives directions; without it, these edges."""
        if self.reciprocity is None:
            return self
        draws = round(self.draws / (1 + self.mutual_share))
        return replace(self, undirected=True, reciprocity=None, draws=draws)

    @property
    def community_layout(self) -> CommunityLayout | None:
        """The communities into which these edges divide their vertices, if they have any."""
        if not self.communities:
            return None
        return CommunityLayout(
            self.communities,
            level_sizes=(*reversed(self.smooth), *[len(self.initiator)] * self.levels),
            vertex_count=self.source.count,
            draws=self.pairs.draws,
            density=self.community_density,
            skew=self.community_skew[0],
        )

    def from_zero(self) -> "EdgeType":
        """The same edges, between stored ids that start from 0."""
        return replace(self, source=self.source.from_zero(), target=self.target.from_zero())
