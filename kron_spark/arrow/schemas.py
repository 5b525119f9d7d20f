"""The columns of the three tables, and of their changes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.core.properties.kinds import LogicalType
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, list_column, role_of, table_name
from kron_spark.core.time.lifetimes import OPS

# A key in the metadata of `src`, which tells a join to list both directions.
UNDIRECTED = "kron_spark.undirected"

ARROW_TYPES = {
    LogicalType.DOUBLE: pa.float64(),
    LogicalType.LONG: pa.int64(),
    LogicalType.STRING: pa.string(),
    LogicalType.TIMESTAMP: pa.timestamp("us", tz="UTC"),
    LogicalType.BOOLEAN: pa.bool_(),
    LogicalType.DATE: pa.date32(),
    LogicalType.VECTOR: pa.list_(pa.field("element", pa.float32(), nullable=False)),
}
CHANGE_COLUMNS = (Property("op", "choice", OPS), Property("time", "timestamp", ()))
SPARK_TYPES = {"vector": {"type": "array", "elementType": "float", "containsNull": True}}


@dataclass(frozen=True)
class TableSpec:
    """One table of a dataset: its name, the job that writes it, and its columns."""

    name: str
    role: Role
    schema: pa.Schema
    dictionary_columns: tuple[str, ...]  # those with few distinct values
    properties: tuple[Property, ...] = ()  # the columns whose values this table generates
    stream: str = ""  # Keys the random values of those properties, so it never changes.
    seed: int = 0  # of those values
    undirected: bool = False
    columns: tuple[
        Property, ...
    ] = ()  # all after the ids: those that flags add, and the properties

    @property
    def is_of_a_type(self) -> bool:
        return self.name != self.role.value

    @property
    def file_schema(self) -> pa.Schema:
        """The schema, with the footer entry from which Spark learns that edges are undirected."""
        if not self.undirected:
            return self.schema
        types = [
            "long",
            "long",
            *(SPARK_TYPES.get(p.type.value, p.type.value) for p in self.columns),
        ]
        fields = [
            {"name": name, "type": kind, "nullable": True, "metadata": {}}
            for name, kind in zip(self.schema.names, types, strict=True)
        ]
        fields[0]["metadata"] = {UNDIRECTED: True}
        struct = json.dumps({"type": "struct", "fields": fields})
        return self.schema.with_metadata({"org.apache.spark.sql.parquet.row.metadata": struct})


class _Tables(Mapping[str, TableSpec]):
    """A graph's tables by name. Each is made when it is asked for, since there may be thousands."""

    def __init__(self, spec: Spec, in_neighbors: bool) -> None:
        self._types = spec.tables
        self._in_neighbors = in_neighbors

    def __getitem__(self, name: str) -> TableSpec:
        own = self._types[name]
        if role_of(name) is Role.VERTICES:
            return vertex_table(own)
        if role_of(name) is Role.EDGES:
            return edge_table(own)
        return adjacency_table(own, self._in_neighbors and own.has_in_neighbors)

    def __iter__(self) -> Iterator[str]:
        return iter(self._types)

    def __len__(self) -> int:
        return len(self._types)


def tables_of(spec: Spec, in_neighbors: bool = False) -> Mapping[str, TableSpec]:
    """Every table of a graph, by name. Looking one up takes no longer with many types."""
    return _Tables(spec, in_neighbors)


def vertex_table(spec: Spec) -> TableSpec:
    """The table of a spec's vertices; for an edge type, of its sources."""
    properties, seed = spec.vertex_property, spec.seed_of(spec.source)
    name = table_name(Role.VERTICES, spec.source.name)
    columns = spec.vertex_columns
    schema, dictionary = _schema(["id"], columns), _dictionary_columns(properties)
    return TableSpec(
        name, Role.VERTICES, schema, dictionary, properties, "vertices", seed, columns=columns
    )


def edge_table(spec: Spec) -> TableSpec:
    properties, columns = spec.edge_property, spec.edge_columns
    schema, dictionary = _schema(["src", "dst"], columns), _dictionary_columns(properties)
    name = table_name(Role.EDGES, spec.type_name)
    return TableSpec(
        name,
        Role.EDGES,
        schema,
        dictionary,
        properties,
        "edges",
        spec.seed,
        spec.undirected,
        columns,
    )


def adjacency_table(spec: Spec, in_neighbors: bool = False) -> TableSpec:
    vertices, edges = vertex_table(spec), edge_table(spec)
    schema = adjacency_schema(vertices.schema, edges.schema, in_neighbors)
    dictionary = (*vertices.dictionary_columns, *map(list_column, edges.dictionary_columns))
    return TableSpec(table_name(Role.ADJACENCY, spec.type_name), Role.ADJACENCY, schema, dictionary)


def change_table(table: TableSpec) -> TableSpec:
    """The table of the changes to a table of vertices or edges."""
    keys = table.schema.names[: len(table.schema) - len(table.columns)]
    columns = (*CHANGE_COLUMNS, *(Property(key, "long", ()) for key in keys), *table.columns)
    schema, dictionary = _schema([], columns), _dictionary_columns(columns)
    return TableSpec(table.name, table.role, schema, dictionary, columns=columns)


def adjacency_schema(vertices: pa.Schema, edges: pa.Schema, in_neighbors: bool) -> pa.Schema:
    """The columns of the join of any vertices with any edges."""
    _, destination, *properties = edges
    destination = _required(destination.name, pa.int64())
    lists = [_list_of("neighbors", destination)]
    lists += [_list_of(list_column(field.name), field) for field in properties]
    if in_neighbors:
        lists.append(_list_of("in_neighbors", destination))
    return pa.schema([*vertices, *lists])


def _schema(keys: Iterable[str], properties: Iterable[Property]) -> pa.Schema:
    columns = (pa.field(p.name, ARROW_TYPES[p.type], nullable=p.nulls > 0) for p in properties)
    return pa.schema([*(_required(key, pa.int64()) for key in keys), *columns])


def _dictionary_columns(properties: Iterable[Property]) -> tuple[str, ...]:
    return tuple(prop.name for prop in properties if prop.dictionary)


def _required(name: str, kind: pa.DataType) -> pa.Field:
    """A field that cannot be null, which Parquet writes markedly faster."""
    return pa.field(name, kind, nullable=False)


def _list_of(name: str, member: pa.Field) -> pa.Field:
    return _required(name, pa.list_(member.with_name("element")))
