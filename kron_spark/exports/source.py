"""What is exported of a dataset: some vertex types and edge types, with their stored tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import DST, ID, SRC, Column
from kron_spark.exports.projection import Projection
from kron_spark.storage.dataset import StoredTable

Columns = tuple[Column, ...]


@dataclass(frozen=True)
class ExportedVertices:
    """The vertices of one type."""

    type: VertexType
    # Their table, if the format needs it. A format that lists vertices does so only where the
    # edges cannot tell them: a snapshot keeps a vertex whose edges are all unborn or deleted.
    stored: StoredTable | None = None

    @property
    def table(self) -> StoredTable:
        assert self.stored is not None, "the format must set reads_vertices"
        return self.stored

    def rows(self) -> Projection:
        return Projection(self.table)

    def ids(self) -> Projection:
        return Projection(self.table, [ID.name])


@dataclass(frozen=True)
class ExportedEdges:
    """The edges of one type."""

    type: EdgeType
    table: StoredTable

    @property
    def count(self) -> int:
        return self.table.rows

    def rows(self, value_columns: Iterable[Column] = ()) -> Projection:
        """The edges' sources and destinations, and then some other columns."""
        names = [column.name for column in (SRC, DST, *value_columns)]
        return Projection(self.table, names)


@dataclass(frozen=True)
class ExportSource:
    """The types that are exported, by name, and the options that affect the text.

    A format without types gets one edge type, and the vertex type of its sources.
    """

    vertex_types: Mapping[str, ExportedVertices]
    edge_types: Mapping[str, ExportedEdges]
    name: str  # of the graph, fit for a file's name
    header: bool
    escape_formulas: bool

    @property
    def vertices(self) -> ExportedVertices:
        """The only vertex type, for a format without types."""
        [only] = self.vertex_types.values()
        return only

    @property
    def edges(self) -> ExportedEdges:
        """The only edge type, for a format without types."""
        [only] = self.edge_types.values()
        return only

    @property
    def value_columns(self) -> Columns:
        """The columns other than ids: first of all vertex types, and then of all edge types."""
        columns: list[Column] = []
        for vertices in self.vertex_types.values():
            columns += vertices.type.value_columns
        for edges in self.edge_types.values():
            columns += edges.type.value_columns
        return tuple(columns)
