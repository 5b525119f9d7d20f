"""The columns of the three tables."""

import json
from collections.abc import Iterable

import pyarrow as pa

from kron_spark.core.properties.kinds import Property
from kron_spark.core.spec import Spec

# In the metadata of `src`, so that a join knows to list both directions.
UNDIRECTED = "kron_spark.undirected"

TYPES = {
    "double": pa.float64(),
    "long": pa.int64(),
    "string": pa.string(),
    "uuid": pa.string(),
    "choice": pa.string(),
    "timestamp": pa.timestamp("us", tz="UTC"),
}


def required(name: str, kind: pa.DataType) -> pa.Field:
    """Parquet writes a column that cannot be null markedly faster."""
    return pa.field(name, kind, nullable=False)


def vertex_schema(spec: Spec) -> pa.Schema:
    return pa.schema([required("id", pa.int64()), *_fields(spec.vertex_property)])


def edge_schema(spec: Spec) -> pa.Schema:
    ends = [required("src", pa.int64()), required("dst", pa.int64())]
    return pa.schema([*ends, *_fields(spec.edge_property)])


def adjacency_schema(vertices: pa.Schema, edges: pa.Schema, in_neighbors: bool) -> pa.Schema:
    _, destination, *properties = edges
    destination = required(destination.name, pa.int64())
    lists = [_list_of("neighbors", destination)]
    lists += [_list_of(f"edge_{field.name}", field) for field in properties]
    if in_neighbors:
        lists.append(_list_of("in_neighbors", destination))
    return pa.schema([*vertices, *lists])


def table_schema(spec: Spec, table: str, in_neighbors: bool = False) -> pa.Schema:
    if table == "adjacency":
        return adjacency_schema(vertex_schema(spec), edge_schema(spec), in_neighbors)
    return vertex_schema(spec) if table == "vertices" else edge_schema(spec)


def marked_undirected(edges: pa.Schema) -> pa.Schema:
    """Spark takes a Parquet file's column metadata from this entry in the footer."""
    names = {pa.int64(): "long", pa.float64(): "double", pa.string(): "string"}
    fields = [
        {"name": f.name, "type": names.get(f.type, "timestamp"), "nullable": True, "metadata": {}}
        for f in edges
    ]
    fields[0]["metadata"] = {UNDIRECTED: True}
    struct = json.dumps({"type": "struct", "fields": fields})
    return edges.with_metadata({"org.apache.spark.sql.parquet.row.metadata": struct})


def _fields(properties: Iterable[Property]) -> list[pa.Field]:
    return [required(prop.name, TYPES[prop.kind]) for prop in properties]


def _list_of(name: str, member: pa.Field) -> pa.Field:
    return required(name, pa.list_(member.with_name("element")))
