"""The names and roles of a dataset's tables, and the names of the adjacency table's lists."""

from collections.abc import Iterable
from enum import Enum

TABLES = ("vertices", "edges", "adjacency")


class Role(Enum):
    """What a table's rows are, which decides the job that writes it."""

    VERTICES = "vertices"
    EDGES = "edges"
    ADJACENCY = "adjacency"


def table_name(role: Role | str, type_name: str) -> str:
    """A table's path in its dataset, such as `edges` or `edges/KNOWS`."""
    return f"{Role(role).value}/{type_name}".rstrip("/")


def role_of(table: str) -> Role:
    return Role(table.partition("/")[0])


def with_role(role: Role, tables: Iterable[str]) -> list[str]:
    """Those of some tables that have a role."""
    return [table for table in tables if role_of(table) is role]


def list_column(edge_property: str) -> str:
    """The name of the adjacency table's column that lists an edge property."""
    return f"edge_{edge_property}"
