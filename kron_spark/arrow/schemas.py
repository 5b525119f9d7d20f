"""The columns of the three tables, and of their changes."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.logical_types import TIMESTAMP, LogicalType, TypeId
from kron_spark.core.tables import Role, list_column, role_of
from kron_spark.core.time.lifetimes import OPS

# A key in the metadata of `src`, which tells a join to list both directions.
UNDIRECTED = "kron_spark.undirected"

ARROW_TYPES = {
    TypeId.DOUBLE: pa.float64(),
    TypeId.LONG: pa.int64(),
    TypeId.STRING: pa.string(),
    TypeId.TIMESTAMP: pa.timestamp("us", tz="UTC"),
    TypeId.BOOLEAN: pa.bool_(),
    TypeId.DATE: pa.date32(),
    TypeId.VECTOR: pa.list_(pa.field("element", pa.float32(), nullable=False)),
}
SPARK_VECTOR = {"type": "array", "elementType": "float", "containsNull": True}
OP = Column("op", LogicalType(TypeId.STRING), memory_bytes=10, dictionary=OPS)
CHANGE_COLUMNS = (OP, Column("time", TIMESTAMP))


@dataclass(frozen=True)
class TableSpec:
    """One table of a dataset or of its changes: its name, its role and its columns."""

    name: str
    role: Role
    schema: pa.Schema
    dictionary_columns: tuple[str, ...]  # those with few distinct values
    columns: tuple[Column, ...] = ()  # all of them; an adjacency table has only its schema
    undirected: bool = False

    @property
    def file_schema(self) -> pa.Schema:
        """The schema, with the footer entry from which Spark learns that edges are undirected."""
        if not self.undirected:
            return self.schema
        fields = [
            {"name": each.name, "type": _spark_type(each.type), "nullable": True, "metadata": {}}
            for each in self.columns
        ]
        fields[0]["metadata"] = {UNDIRECTED: True}
        struct = json.dumps({"type": "struct", "fields": fields})
        return self.schema.with_metadata({"org.apache.spark.sql.parquet.row.metadata": struct})


def arrow_type(logical_type: LogicalType) -> pa.DataType:
    return ARROW_TYPES[logical_type.id]


def table_spec(graph: Graph, name: str, in_neighbors: bool = False) -> TableSpec:
    """One of a graph's tables. An adjacency table gets `in_neighbors` only if it can have any."""
    if role_of(name) is Role.VERTICES:
        return vertex_table(graph.vertex_type_of(name))
    edge_type = graph.edge_type_of(name)
    if role_of(name) is Role.EDGES:
        return edge_table(edge_type)
    return adjacency_table(edge_type, in_neighbors and edge_type.has_in_neighbors)


def vertex_table(vertex_type: VertexType) -> TableSpec:
    return _table(vertex_type.table, Role.VERTICES, vertex_type.columns)


def edge_table(edge_type: EdgeType) -> TableSpec:
    return _table(edge_type.table, Role.EDGES, edge_type.columns, edge_type.undirected)


def adjacency_table(edge_type: EdgeType, in_neighbors: bool = False) -> TableSpec:
    vertices = vertex_table(edge_type.source)
    edges = edge_table(edge_type)
    schema = adjacency_schema(vertices.schema, edges.schema, in_neighbors)
    dictionary = (*vertices.dictionary_columns, *map(list_column, edges.dictionary_columns))
    return TableSpec(edge_type.adjacency_table, Role.ADJACENCY, schema, dictionary)


def change_table(table: TableSpec) -> TableSpec:
    """The table of the changes to a table of vertices or edges."""
    return _table(table.name, table.role, (*CHANGE_COLUMNS, *table.columns))


def schema_of(columns: Iterable[Column]) -> pa.Schema:
    """Some columns as Arrow has them. Parquet writes a column without nulls much faster."""
    return pa.schema(pa.field(each.name, arrow_type(each.type), each.nullable) for each in columns)


def adjacency_schema(vertices: pa.Schema, edges: pa.Schema, in_neighbors: bool) -> pa.Schema:
    """The columns of the join of any vertices with any edges."""
    _, destination, *properties = edges
    destination = _required(destination.name, pa.int64())
    lists = [_list_of("neighbors", destination)]
    lists += [_list_of(list_column(field.name), field) for field in properties]
    if in_neighbors:
        lists.append(_list_of("in_neighbors", destination))
    return pa.schema([*vertices, *lists])


def _table(
    name: str, role: Role, columns: tuple[Column, ...], undirected: bool = False
) -> TableSpec:
    dictionary = tuple(column.name for column in columns if column.dictionary)
    return TableSpec(name, role, schema_of(columns), dictionary, columns, undirected)


def _spark_type(logical_type: LogicalType) -> object:
    return SPARK_VECTOR if logical_type.id is TypeId.VECTOR else logical_type.id.value


def _required(name: str, kind: pa.DataType) -> pa.Field:
    return pa.field(name, kind, nullable=False)


def _list_of(name: str, member: pa.Field) -> pa.Field:
    return _required(name, pa.list_(member.with_name("element")))
