"""The `[vertex.TYPE]` and `[edge.TYPE]` tables of a typed graph."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.properties.property import Property, parse_properties
from kron_spark.core.spec.communities import COMMUNITY_FLAGS
from kron_spark.core.spec.rules import MAX_ID, MAX_VERTICES

T = TypeVar("T")

MAX_TYPES = 1000  # of vertices, and of edges
# It stands in paths, catalogs, headers and statements. Iceberg keeps its log in `metadata`.
NAME = re.compile(r"(?!(?i:metadata)$)[A-Za-z][A-Za-z0-9_]{0,63}")
VERTEX_KEYS = ("count", "first_id", "fixed", "properties")
# At the top, these are the defaults of every edge type.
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
class VertexType:
    """A set of vertices with ids of its own. A plain graph has one, without a name."""

    name: str
    count: int
    first_id: int = 0
    properties: tuple[Property, ...] = ()
    fixed: bool = False

    @property
    def ids(self) -> range:
        return range(self.first_id, self.first_id + self.count)

    def to_json(self) -> dict[str, Any]:
        table = {"count": self.count, "first_id": self.first_id, "fixed": self.fixed}
        return table | {"properties": [prop.to_json() for prop in self.properties]}


@dataclass(frozen=True)
class EdgeType:
    """The edges from one vertex type to another."""

    name: str
    source: str
    target: str
    flags: tuple[tuple[str, Any], ...]  # those of the graph flags that shape them, parsed
    properties: tuple[Property, ...] = ()


def seed_of(seed: int, name: str) -> int:
    """The seed of a type's random streams, which therefore depend on no other type."""
    digest = hashlib.blake2b(f"{seed}\0type\0{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") if name else seed


def parse_vertex_types(given: Any) -> tuple[VertexType, ...]:
    def parse(name: str, written: Any) -> VertexType:
        table = parsers.keyed(written, VERTEX_KEYS)
        if "count" not in table:
            raise BadInput("needs a count, such as count = 1000")
        return VertexType(
            name,
            _value(table, "count", parsers.whole(1, MAX_VERTICES), 0),
            _value(table, "first_id", parsers.whole(0, MAX_ID), 0),
            _value(table, "properties", parse_properties, ()),
            _value(table, "fixed", parsers.switch, False),
        )

    return _tables("vertex", given, VertexType, parse)


def parse_edge_types(
    given: Any, parses: Mapping[str, Callable[[Any], Any]]
) -> tuple[EdgeType, ...]:
    """`parses` has the parser of each graph flag."""

    def parse(name: str, written: Any) -> EdgeType:
        table = parsers.keyed(written, ("from", "to", "properties", *EDGE_FLAGS))
        for key in sorted({"from", "to"} - table.keys()):
            raise BadInput(f'needs the key {key}, such as {key} = "Person"')
        flags = tuple((f, _value(table, f, parses[f], None)) for f in EDGE_FLAGS if f in table)
        properties = _value(table, "properties", parse_properties, ())
        return EdgeType(name, str(table["from"]), str(table["to"]), flags, properties)

    return _tables("edge", given, EdgeType, parse)


def _tables(kind: str, given: Any, made: type[T], parse: Callable[[str, Any], T]) -> tuple[T, ...]:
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
    if key not in table:
        return default
    shown = "" if key == "properties" else f" = {table[key]!s:.60}"
    with parsers.within(f"{key.replace('_', '-')}{shown}"):
        return parse(table[key])
