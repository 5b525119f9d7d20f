"""The description of an export format, and the parts of it that several formats share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.time.timeline import born_share
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer


@dataclass(frozen=True)
class Format:
    """An export format: how it is written, what it refuses, and which columns it holds."""

    write: Callable[[Writer], None]
    # Raises `BadInput` for a graph that the format cannot hold. The text follows `--to FORMAT`.
    check: Callable[[ExportSource], None] = lambda source: None
    # What the format or its usual reader would not hold exactly. Each follows `--to FORMAT`.
    warnings: Callable[[ExportSource], Iterable[str]] = lambda source: ()
    # The columns other than ids that it holds of an edge type's sources, and of the edges.
    vertex_columns: Callable[[EdgeType], Columns] = lambda edge_type: ()
    edge_columns: Callable[[EdgeType], Columns] = lambda edge_type: ()
    # The suffixes of files that readers look for beside a lone file, and whether each is written.
    companions: Callable[[EdgeType], Mapping[str, bool]] = lambda edge_type: {}
    # The least bytes of an edge, given the length of its two ids as a line of text.
    edge_bytes: Callable[[float], float] = lambda line: line
    # The least bytes of the vertices, where the format does not read them from their table.
    vertex_bytes: Callable[[ExportSource], float] = lambda source: 0
    # The variants that the output's suffix selects, for readers that go by that suffix.
    by_suffix: Mapping[str, "Format"] = field(default_factory=dict)
    folder: bool = False  # The output is a folder, and not a lone file.
    in_parts: bool = False  # No one file grows with the graph.
    optional_header: bool = False
    escapes_formulas: bool = False
    reads_vertices: bool = False  # The format needs the vertices tables.
    lists_vertices: bool = False  # The format works the vertices out from their type and edges.
    has_types: bool = False  # The format holds a whole typed graph, and not just one edge type.
    # The format identifies a vertex by its position, as a matrix does, so `--first-id` is ignored.
    is_positional: bool = False
    joins_types: bool = False  # Without types, it can still hold edges from one type to another.


def all_vertex_columns(edge_type: EdgeType) -> Columns:
    return edge_type.source.value_columns


def all_edge_columns(edge_type: EdgeType) -> Columns:
    return edge_type.value_columns


def weight_columns(edge_type: EdgeType) -> Columns:
    """The edges' column named `weight`, if it is numeric and has no nulls; otherwise no column."""
    return tuple(
        column
        for column in edge_type.value_columns
        if column.name == "weight" and column.type.is_numeric and not column.nullable
    )


def least_vertices(source: ExportSource) -> float:
    """A lower bound on the number of exported vertices that needs no look at the edges."""
    total = 0.0
    for vertices in source.vertex_types.values():
        if vertices.type.drop_isolated:
            continue
        history = vertices.type.history
        if history is not None and history.is_partial:
            total += vertices.type.count * born_share(history) * (1 - history.vertex_deletes)
        else:
            total += vertices.type.count
    return total
