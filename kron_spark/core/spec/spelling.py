"""The values of graph flags as JSON holds them, in a manifest or a config file."""

from datetime import datetime
from typing import Any

from kron_spark.core.factors import Factor
from kron_spark.core.graph.communities import Layer
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.schema import EdgeSchema, VertexSchema


def edge_schema_as_json(schema: EdgeSchema, flags: dict[str, Any]) -> dict[str, Any]:
    """An `[edge.TYPE]` table with some flags, which are already as JSON holds them."""
    return {
        "from": schema.source,
        "to": schema.target,
        **flags,
        "properties": as_json(schema.properties),
    }


def as_json(value: Any) -> Any:
    """One flag's parsed value as JSON holds it."""
    if isinstance(value, tuple) and value and isinstance(value[0], VertexSchema):
        return {each.name: each.to_json() for each in value}
    if isinstance(value, tuple) and value and isinstance(value[0], EdgeSchema):
        return {each.name: edge_schema_as_json(each, _own_flags(each)) for each in value}
    if isinstance(value, Layer):
        return str(value)
    if isinstance(value, tuple):
        return [as_json(member) for member in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return value.to_json() if isinstance(value, Factor | Property) else value


def _own_flags(schema: EdgeSchema) -> dict[str, Any]:
    return {name: as_json(value) for name, value in schema.flags}
