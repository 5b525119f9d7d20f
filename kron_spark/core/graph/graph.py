"""A graph: its vertex types and edge types, and the tables that hold them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import History
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.tables import Role, role_of

Type = TypeVar("Type", VertexType, EdgeType)

SOURCE, TARGET = 0, 1  # An edge's two ends, as they are numbered in `Cells`


class End(NamedTuple):
    """One end of an edge type."""

    edge_type: EdgeType
    side: int  # SOURCE or TARGET


@dataclass(frozen=True, eq=False)
class Graph:
    """The types of a graph, by name. An untyped graph has one of each, whose name is empty."""

    vertex_types: Mapping[str, VertexType]
    edge_types: Mapping[str, EdgeType]
    history: History | None
    drop_isolated: bool

    @property
    def is_typed(self) -> bool:
        return "" not in self.vertex_types

    @property
    def is_partial(self) -> bool:
        """Whether the graph is a snapshot that lacks some of its rows."""
        return self.history is not None and self.history.is_partial

    @property
    def vertex_count(self) -> int:
        return sum(vertex_type.count for vertex_type in self.vertex_types.values())

    @property
    def draws(self) -> int:
        return sum(edge_type.draws for edge_type in self.edge_types.values())

    @property
    def types(self) -> list[VertexType | EdgeType]:
        return [*self.vertex_types.values(), *self.edge_types.values()]

    @cached_property
    def tables(self) -> Mapping[str, VertexType | EdgeType]:
        """The name of every table, in order, with its type. An adjacency table has an edge type."""
        tables: dict[str, VertexType | EdgeType] = {each.table: each for each in self.types}
        return tables | {each.adjacency_table: each for each in self.edge_types.values()}

    def vertex_type(self, name: str | None) -> VertexType:
        """The vertex type that `--type` names. The name may be left out if there is only one."""
        return self._named("vertex", self.vertex_types, name)

    def edge_type(self, name: str | None) -> EdgeType:
        """The edge type that `--type` names. The name may be left out if there is only one."""
        return self._named("edge", self.edge_types, name)

    def vertex_type_of(self, table: str) -> VertexType:
        """The vertices of a vertices table, or the sources of an edges or adjacency table."""
        if role_of(table) is Role.VERTICES:
            return self.vertex_types[table.partition("/")[2]]
        return self.edge_type_of(table).source

    def edge_type_of(self, table: str) -> EdgeType:
        """The edges of an edges table or of an adjacency table."""
        assert role_of(table) is not Role.VERTICES, "a vertices table has no edge type"
        return self.edge_types[table.partition("/")[2]]

    def ends_at(self, vertex_type: VertexType) -> list[End]:
        """The ends of edge types that lie at a vertex type."""
        return list(self._ends_by_vertex_type.get(vertex_type.name, ()))

    @cached_property
    def _ends_by_vertex_type(self) -> dict[str, list[End]]:
        ends: dict[str, list[End]] = {}
        for edge_type in self.edge_types.values():
            ends.setdefault(edge_type.source.name, []).append(End(edge_type, SOURCE))
            ends.setdefault(edge_type.target.name, []).append(End(edge_type, TARGET))
        return ends

    def _named(self, kind: str, types: Mapping[str, Type], name: str | None) -> Type:
        if name is None and len(types) == 1:
            return next(iter(types.values()))
        if name is None:
            raise BadInput(
                f"this graph has {len(types)} {kind} types; give --type: {suggestion('', types)}"
            )
        if name not in types:
            advice = suggestion(str(name), types) if self.is_typed else "this graph has no types"
            raise BadInput(f"--type {name} is no {kind} type; {advice}")
        return types[name]
