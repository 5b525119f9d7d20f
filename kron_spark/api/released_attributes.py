"""The attributes that a released `GraphSpec` had, and that programs may therefore still read.

The package itself reads `spec.graph`, and none of these. Add nothing here.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import CREATED, Column
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.communities import COMMUNITY_FLAGS
from kron_spark.core.spec.flags import TIME_FLAGS, Flags
from kron_spark.core.spec.resolution import flags_of_edge_type
from kron_spark.core.spec.spec import Spec, resolved_flags
from kron_spark.core.tables import Role

Self = TypeVar("Self", bound="SpecWithReleasedAttributes")


class SpecWithReleasedAttributes(Spec):
    """A spec that also answers for its graph's types.

    A typed graph as a whole answers as if its vertices were of one type, without properties.
    """

    type_name = ""

    @property
    def source(self) -> VertexType:
        first = next(iter(self.graph.vertex_types.values()))
        if not self.is_typed:
            return first
        return replace(
            first,
            name="",
            count=self.vertex_count,
            first_id=0,
            properties=(),
            seed=self.seed,
            communities=None,
        )

    target = source

    @property
    def src_count(self) -> int:
        return self.vertex_count

    dst_count = src_count

    @property
    def draws(self) -> int:
        return self.graph.draws

    @property
    def is_bipartite(self) -> bool:
        return False

    @property
    def has_in_neighbors(self) -> bool:
        return not self.undirected

    @property
    def is_partial(self) -> bool:
        return self.graph.is_partial

    @property
    def has_gaps(self) -> bool:
        return self.source.has_gaps

    @property
    def fits_int64(self) -> bool:
        return self.is_typed or self.graph.edge_type(None).fits_int64

    @property
    def mutual_share(self) -> float:
        return 0.0 if self.is_typed else self.graph.edge_type(None).mutual_share

    @property
    def vertex_columns(self) -> tuple[Column, ...]:
        return self.source.value_columns

    @property
    def edge_columns(self) -> tuple[Column, ...]:
        if self.is_typed:
            return (CREATED,) if self.time else ()
        return self.graph.edge_type(None).value_columns

    @property
    def pairs(self: Self) -> Self:
        if self.reciprocity is None:
            return self
        draws = self.graph.edge_type(None).pairs.draws
        return replace(self, undirected=True, reciprocity=None, edges=draws, edge_factor=None)

    @property
    def grouped_by(self: Self) -> Self | None:
        return self.pairs if self.communities else None

    @property
    def vertex_types(self) -> dict[str, Any]:
        return {name: self._of(each) for name, each in self.graph.vertex_types.items()}

    @property
    def edge_types(self) -> dict[str, Any]:
        return {name: self._of(each) for name, each in self.graph.edge_types.items()}

    @property
    def tables(self) -> dict[str, Any]:
        return {name: self._of(each) for name, each in self.graph.tables.items()}

    def of_type(self, name: str | None, role: Role = Role.EDGES) -> Any:
        if role is Role.VERTICES:
            return self._of(self.graph.vertex_type(name))
        return self._of(self.graph.edge_type(name))

    def ends_at(self, vertex_type: str) -> list[tuple[Any, int]]:
        if vertex_type not in self.graph.vertex_types:
            return []
        ends = self.graph.ends_at(self.graph.vertex_types[vertex_type])
        return [(self._of(end.edge_type), end.side) for end in ends]

    def seed_of(self, vertices: VertexType) -> int:
        return self.seed

    def changed(self: Self, **values: Any) -> Self:
        return replace(self, **values)

    def from_zero(self: Self) -> Self:
        return replace(self, first_id=0)

    def carrying(self: Self, columns: tuple[Property, ...]) -> Self:
        dropped = {*TIME_FLAGS, *COMMUNITY_FLAGS} - {"reciprocity"}
        defaults = {name: getattr(Flags, name) for name in dropped}
        return replace(self, vertex_property=(), edge_property=columns, **defaults)

    def _of(self, row_type: VertexType | EdgeType) -> Any:
        return TypeAttributes(self, row_type) if self.is_typed else self


class TypeAttributes:
    """One type of a typed graph, with its flags and sizes under the names that a spec has."""

    def __init__(self, spec: Spec, row_type: VertexType | EdgeType) -> None:
        self._row_type = row_type
        if isinstance(row_type, EdgeType):
            self.source, self.target = row_type.source, row_type.target
            self.mutual_share = row_type.mutual_share
            self.fits_int64 = row_type.fits_int64
            self.draws = row_type.draws
            self.edge_columns = row_type.value_columns
            [schema] = (schema for schema in spec.edge if schema.name == row_type.name)
            flags = flags_of_edge_type(spec, schema, (self.source.count, self.target.count))
        else:
            self.source = self.target = row_type
            self.mutual_share = 0.0
            self.fits_int64 = True
            self.draws = 0
            self.edge_columns = ()
            flags = Flags(vertices=row_type.count, edges=0)
        from_top = {
            name: getattr(spec, name) for name in ("scramble", "drop_isolated", *TIME_FLAGS)
        }
        self._flags = replace(
            flags,
            seed=row_type.seed,
            first_id=self.source.first_id,
            vertex_property=self.source.properties,
            **from_top,
        )
        self.name = self.type_name = row_type.name
        self.vertex_count = self.src_count = self.source.count
        self.dst_count = self.target.count
        self.vertex_columns = self.source.value_columns
        self.is_bipartite = self.source.name != self.target.name
        self.has_in_neighbors = not (flags.undirected or self.is_bipartite)
        self.is_partial = self.source.is_partial
        self.has_gaps = self.source.has_gaps

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TypeAttributes) and self._row_type == other._row_type

    def __hash__(self) -> int:
        return hash(self._row_type)

    def __repr__(self) -> str:
        return f"<{self._row_type.table}>"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._flags, name)

    def resolved(self) -> dict[str, Any]:
        return resolved_flags(self._flags, self.draws)
