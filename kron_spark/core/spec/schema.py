"""The `[vertex.TYPE]` and `[edge.TYPE]` tables of a typed graph."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.sizes import MAX_ID, MAX_VERTICES
from kron_spark.core.properties.property import Property, parse_properties
from kron_spark.core.spec.communities import COMMUNITY_FLAGS

T = TypeVar("T")

MAX_TYPES = 1000  # of vertices, and of edges
# A type's name stands in paths, catalogs, headers and statements. Iceberg keeps its log in a folder
# named `metadata`.
NAME = re.compile(r"(?!(?i:metadata)$)[A-Za-z][A-Za-z0-9_]{0,63}")
VERTEX_KEYS = ("count", "first_id", "fixed", "properties")
# At the top of a typed graph, these flags are the defaults of every edge type.
SHARED_FLAGS = (
    "initiator",
    "edge_factor",
    "duplicates",
    "self_loops",
    "noise",
    "noise_mode",
    "smooth",
)
EDGE_FLAGS = (
    *SHARED_FLAGS,
    "edges",
    "out_degree",
    "undirected",
    "model",
    "stars",
    "star_loops",
    "factors",
    *COMMUNITY_FLAGS,
)


@dataclass(frozen=True)
class VertexSchema:
    """One `[vertex.TYPE]` table, as the user wrote it."""

    name: str
    count: int
    first_id: int = 0
    properties: tuple[Property, ...] = ()
    fixed: bool = False

    def to_json(self) -> dict[str, Any]:
        table = {"count": self.count, "first_id": self.first_id, "fixed": self.fixed}
        return table | {"properties": [prop.to_json() for prop in self.properties]}


@dataclass(frozen=True)
class EdgeSchema:
    """One `[edge.TYPE]` table, as the user wrote it. Its ends are names of vertex types."""

    name: str
    source: str
    target: str
    flags: tuple[tuple[str, Any], ...]  # its keys among `EDGE_FLAGS`, with their parsed values
    properties: tuple[Property, ...] = ()


def parse_vertex_schemas(given: Any) -> tuple[VertexSchema, ...]:
    """The `[vertex.TYPE]` tables, parsed."""

    def parse(name: str, written: Any) -> VertexSchema:
        table = parsers.keyed(written, VERTEX_KEYS)
        if "count" not in table:
            raise BadInput("needs a count, such as count = 1000")
        return VertexSchema(
            name,
            _value(table, "count", parsers.whole(1, MAX_VERTICES), 0),
            _value(table, "first_id", parsers.whole(0, MAX_ID), 0),
            _value(table, "properties", parse_properties, ()),
            _value(table, "fixed", parsers.switch, False),
        )

    return _tables("vertex", given, VertexSchema, parse)


def parse_edge_schemas(
    given: Any, parses: Mapping[str, Callable[[Any], Any]]
) -> tuple[EdgeSchema, ...]:
    """The `[edge.TYPE]` tables, parsed. `parses` has the parser of each graph flag."""

    def parse(name: str, written: Any) -> EdgeSchema:
        table = parsers.keyed(written, ("from", "to", "properties", *EDGE_FLAGS))
        if missing := {"from", "to"} - table.keys():
            key = min(missing)
            raise BadInput(f'needs the key {key}, such as {key} = "Person"')
        given_flags = [flag for flag in EDGE_FLAGS if flag in table]
        flags = tuple((flag, _value(table, flag, parses[flag], None)) for flag in given_flags)
        properties = _value(table, "properties", parse_properties, ())
        return EdgeSchema(name, str(table["from"]), str(table["to"]), flags, properties)

    return _tables("edge", given, EdgeSchema, parse)


def _tables(kind: str, given: Any, made: type[T], parse: Callable[[str, Any], T]) -> tuple[T, ...]:
    """Each named table as `parse` reads it. A tuple of the class `made` is already parsed."""
    if isinstance(given, tuple) and all(isinstance(each, made) for each in given):
        return given
    if not isinstance(given, Mapping) or len(given) > MAX_TYPES:
        raise BadInput(f"{kind} must hold up to {MAX_TYPES:,} tables, each like [{kind}.NAME]")
    types = []
    for name, table in given.items():
        with parsers.within(f"[{kind}.{name!s:.80}]"):
            if not isinstance(name, str) or not NAME.fullmatch(name):
                raise BadInput(
                    "needs another name: up to 64 ASCII letters, digits and underscores, "
                    "starting with a letter, and not metadata"
                )
            types.append(parse(name, table))
    return tuple(types)


def _value(table: Mapping[str, Any], key: str, parse: Callable[[Any], Any], default: Any) -> Any:
    """The parsed value of a table's key, or the default if the table lacks the key."""
    if key not in table:
        return default
    shown = "" if key == "properties" else f" = {table[key]!s:.60}"
    with parsers.within(f"{key.replace('_', '-')}{shown}"):
        return parse(table[key])
