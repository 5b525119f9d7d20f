"""The names and roles of a dataset's tables, and the names of the adjacency table's lists."""

from enum import Enum

TABLES = ("vertices", "edges", "adjacency")


class Role(Enum):
    """What a table's rows are, which decides the job that writes it."""

    VERTICES = "vertices"
    EDGES = "edges"
    ADJACENCY = "adjacency"


def list_column(edge_property: str) -> str:
    """The name of the adjacency table's column that lists an edge property."""
    return f"edge_{edge_property}"
