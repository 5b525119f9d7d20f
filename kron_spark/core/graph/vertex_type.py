"""A vertex type: a set of vertices with ids and columns of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

from kron_spark.core.graph.communities import CommunityLayout
from kron_spark.core.graph.history import History
from kron_spark.core.properties.column import (
    CREATED,
    ID,
    Column,
    community_column,
    property_column,
)
from kron_spark.core.properties.property import Property
from kron_spark.core.tables import Role, table_name


@dataclass(frozen=True)
class VertexType:
    """A set of vertices. An untyped graph has one, whose name is empty.

    The models know a vertex by its *unscrambled* id, from 0 to below `count`. Its *stored* id is
    scrambled if that was asked for, and counts from `first_id`.
    """

    name: str
    count: int
    first_id: int
    properties: tuple[Property, ...]
    seed: int  # that scrambles the ids, and gives the properties and the lifetimes
    scramble: bool
    drop_isolated: bool
    history: History | None
    communities: CommunityLayout | None
    # Whether tables are cut into tasks by their bytes in memory, and not by their rows. A typed
    # graph has many small tables, whose work lies mostly in their properties.
    is_cut_by_bytes: bool

    @property
    def table(self) -> str:
        return table_name(Role.VERTICES, self.name)

    @property
    def ids(self) -> range:
        """The stored ids."""
        return range(self.first_id, self.first_id + self.count)

    @cached_property
    def value_columns(self) -> tuple[Column, ...]:
        """The columns after `id`: any `created` and `community`, and then the properties."""
        columns = []
        if self.history:
            columns.append(CREATED)
        if self.communities:
            columns.append(community_column(self.count))
        return (*columns, *map(property_column, self.properties))

    @property
    def columns(self) -> tuple[Column, ...]:
        return (ID, *self.value_columns)

    @property
    def is_partial(self) -> bool:
        """Whether the graph is a snapshot that lacks some of its rows."""
        return self.history is not None and self.history.is_partial

    @property
    def has_gaps(self) -> bool:
        """Whether some ids may have no row in the vertices table."""
        if self.history and (self.history.as_of or self.history.vertex_deletes):
            return True
        return self.drop_isolated

    def from_zero(self) -> "VertexType":
        """The same vertices, with stored ids that start from 0."""
        return replace(self, first_id=0)
