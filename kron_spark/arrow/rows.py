"""A table's rows, from their identities: first their lifetimes, and then their columns.

Any row can be worked out from its identity alone. A vertex's identity is its unscrambled id. An
edge's is its two unscrambled ends, and its number among the copies of that edge.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.columns import property_values, timestamps
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.models.communities import communities_of
from kron_spark.core.properties.column import COMMUNITY, CREATED, DST, ID, SRC, Column
from kron_spark.core.properties.property import Property
from kron_spark.core.properties.values import hashed_identity, keys_of, of_versions
from kron_spark.core.scrambling import stored_ends, stored_ids, unscrambled_ends, unscrambled_ids
from kron_spark.core.time.lifetimes import (
    Lifetimes,
    State,
    copies_created_at,
    edge_lifetimes,
    vertex_lifetimes,
)

Identity = Sequence[Ints]


@dataclass(frozen=True)
class VertexRows:
    """Some vertices of one type. Their `ids` are unscrambled, unless they `are_stored`."""

    type: VertexType
    ids: Ints
    are_stored: bool = False
    state: State | None = None  # at some time, for a type with a history

    stream = "vertices"  # Keys the properties' random values, so it never changes.

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def unscrambled_ids(self) -> Ints:
        return unscrambled_ids(self.type, self.ids) if self.are_stored else self.ids

    @cached_property
    def stored_ids(self) -> Ints:
        return self.ids if self.are_stored else stored_ids(self.type, self.ids)

    @cached_property
    def property_identity(self) -> Identity:
        """What the properties are a function of: the scrambled id, counted from 0."""
        first_id = self.type.first_id
        return [self.stored_ids - first_id if first_id else self.stored_ids]

    def lifetimes(self) -> Lifetimes:
        return vertex_lifetimes(self.type, self.unscrambled_ids)

    def take(self, places: Ints) -> "VertexRows":
        return VertexRows(self.type, self.ids[places], self.are_stored)

    def own_column(self, name: str) -> Ints:
        """The values of `id` or of `community`."""
        if name == ID.name:
            return self.stored_ids
        assert name == COMMUNITY
        assert self.type.communities is not None
        return communities_of(self.type.communities, self.unscrambled_ids)


@dataclass(frozen=True)
class EdgeRows:
    """Some edges of one type."""

    type: EdgeType
    # The unscrambled sources and destinations, and the copy numbers. Only `src` and `dst` can be
    # worked out without the copy numbers.
    identity: Identity
    state: State | None = None  # at some time, for a type with a history

    stream = "edges"  # Keys the properties' random values, so it never changes.

    def __len__(self) -> int:
        return len(self.identity[0])

    @cached_property
    def stored_ends(self) -> Cells:
        return stored_ends(self.type, Cells(*self.identity[:2]))

    @cached_property
    def property_identity(self) -> Identity:
        """What the properties are a function of. Scrambling does not change it."""
        if self.type.hashes_identity_first:
            return hashed_identity(self.type.seed, self.identity)
        return self.identity

    def lifetimes(self) -> Lifetimes:
        return edge_lifetimes(self.type, *self.identity)

    def take(self, places: Ints) -> "EdgeRows":
        return EdgeRows(self.type, [column[places] for column in self.identity])

    def own_column(self, name: str) -> Ints:
        """The values of `src` or of `dst`."""
        return {SRC.name: self.stored_ends.src, DST.name: self.stored_ends.dst}[name]


Rows = VertexRows | EdgeRows
SomeRows = TypeVar("SomeRows", VertexRows, EdgeRows)


def rows_of(
    row_type: VertexType | EdgeType, identity: Identity, state: State | None = None
) -> Rows:
    """The rows of a type that have some identities."""
    if isinstance(row_type, VertexType):
        return VertexRows(row_type, identity[0], state=state)
    return EdgeRows(row_type, identity, state)


def identity_of(row_type: VertexType | EdgeType, columns: Sequence[pa.Array]) -> Identity:
    """The identities of the rows that have these columns, for a type with a history."""
    if isinstance(row_type, VertexType):
        return [unscrambled_ids(row_type, to_numpy(columns[0]))]
    src, dst, created = map(to_numpy, columns[:3])
    ends = unscrambled_ends(row_type, Cells(src, dst))
    return [*ends, copies_created_at(row_type, *ends, created)]


def in_snapshot(rows: SomeRows) -> SomeRows:
    """Those of some rows that the dataset's tables hold, each as it stands there."""
    history = rows.type.history
    if history is None:
        return rows
    lifetimes = rows.lifetimes()
    is_alive = lifetimes.alive(history.snapshot_time)
    if not is_alive.all():
        places = np.flatnonzero(is_alive)
        rows = rows.take(places)
        lifetimes = lifetimes.take(places)
    return replace(rows, state=lifetimes.state(history.snapshot_time))


def at_snapshot_time(rows: SomeRows) -> SomeRows:
    """All of some rows as they stand at the time of the snapshot, the unborn and deleted too."""
    history = rows.type.history
    if history is None:
        return rows
    return replace(rows, state=rows.lifetimes().state(history.snapshot_time))


def make_columns(rows: Rows, wanted: Sequence[Column] | None = None) -> list[pa.Array]:
    """Some columns of some rows, by default all of their table's.

    Only the wanted columns and their inputs are worked out. Every job makes its rows here.
    """
    columns = rows.type.columns
    wanted = columns if wanted is None else wanted
    needed = _with_inputs(columns, {column.name for column in wanted})
    made: dict[str, pa.Array] = {}
    for column in columns:
        if column.name not in needed:
            continue
        if column.drawn_from is not None:
            made[column.name] = _property_column(rows, column.drawn_from, made)
        elif column.name == CREATED.name:
            assert rows.state is not None, "rows with a history need their state at some time"
            made[column.name] = timestamps(rows.state.created)
        else:
            made[column.name] = to_arrow(rows.own_column(column.name))
    return [made[column.name] for column in wanted]


def _with_inputs(columns: Sequence[Column], names: Collection[str]) -> set[str]:
    """The names of some of a table's columns, and of all those that they depend on."""
    needed = set(names)
    for column in reversed(columns):  # A column's inputs come before it.
        if column.name in needed:
            needed.update(column.inputs)
    return needed


def _property_column(rows: Rows, prop: Property, made: dict[str, pa.Array]) -> pa.Array:
    """A property's values, given the columns that it depends on."""
    seed = rows.type.seed
    keys = keys_of(prop, seed, rows.stream, rows.property_identity)
    if rows.state is not None and prop.is_updated:
        keys = of_versions(keys, rows.state.versions)
    community_keys = None
    if prop.homophily:
        community_keys = keys_of(prop, seed, "communities", [to_numpy(made[COMMUNITY])])
    return property_values(prop, keys, made[prop.by] if prop.by else None, community_keys)
