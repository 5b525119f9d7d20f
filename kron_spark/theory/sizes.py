"""Estimated sizes of tables and records in bytes, in Parquet and in memory.

Parquet stores the steps between consecutive ids in runs of 256, packed to the width of the widest.
A run in which a neighbour list ends has a step back across the ids, and needs their full width.
A run inside a long list needs only the width of the gaps.
"""

import math
from collections.abc import Callable, Iterable

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import CREATED, Column
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.theory.prediction import Prediction

MAX_RECORD_BYTES = 2**31
RUN = 256
RUN_HEADER_BITS = 0.16  # per id
FOOTER_BYTES = 600
# How many bits the widest of some gaps has beyond their mean, as measured. Unscrambled neighbours
# come in clumps, and a star's are consecutive.
WIDEST_GAP_BITS = {"scrambled": 2.8, "clumped": 2.2, "stars": -3.0}


def table_bytes(spec: Spec, prediction: Prediction, in_neighbors: bool = False) -> dict[str, int]:
    ids = spec.vertex_count
    vertices = ids - prediction.isolated * spec.drop_isolated
    degrees = [(degree, count) for degree, count in prediction.histogram if degree]
    entries = sum(degree * count for degree, count in degrees) or 1
    owners = sum(count for _, count in degrees) or 1
    full = math.log2(spec.dst_count) + (1 if spec.scramble else 0.5)
    spare = WIDEST_GAP_BITS["scrambled" if spec.scramble else "stars" if spec.stars else "clumped"]

    def mean(bits: Callable[[int], float]) -> float:
        return sum(degree * count * bits(degree) for degree, count in degrees) / entries

    def across(degree: int, ending: float, inside: float, run: int = RUN) -> float:
        ends = min(1, run / degree)
        return ends * ending + (1 - ends) * inside + RUN_HEADER_BITS

    neighbor = mean(
        lambda d: across(d, full, min(full, max(0, math.log2(spec.dst_count / d) + spare)))
    )
    if not spec.scramble:
        edge = neighbor + mean(lambda d: across(d, math.log2(ids / owners) + 1, 0, RUN // 4))
    else:
        edge = full + (full if spec.undirected else mean(lambda d: across(d, full, 0)))
    id_bits = math.log2(ids / max(1, vertices)) + 2 if vertices < ids else RUN_HEADER_BITS
    # A table that is cut by unscrambled id has its scrambled ids in no order.
    sorted_rows, joined_rows = (
        vertices * (bits / 8 + _property_bytes(spec.vertex_columns))
        for bits in (id_bits, full if spec.scramble else id_bits)
    )
    properties = _property_bytes(spec.edge_columns)
    list_bounds = min(entries + vertices, 16 * vertices) / 8 + vertices / 8
    lists = (1 + in_neighbors) * (entries * neighbor / 8 + list_bounds) + entries * properties
    tables = {
        "vertices": joined_rows if spec.drop_isolated else sorted_rows,
        "edges": prediction.edges * (edge / 8 + properties),
        "adjacency": joined_rows + lists,
    }
    return {table: round(size) + FOOTER_BYTES for table, size in tables.items()}


def largest_record(spec: Spec, prediction: Prediction, in_neighbors: bool = False) -> int:
    incoming = max(0, prediction.largest_touching - prediction.largest_degree) * in_neighbors
    return round(
        vertex_memory(spec) + prediction.largest_degree * entry_memory(spec) + 8 * incoming
    )


def ceiling(spec: Spec) -> float:
    """An upper bound on the disk space of a run, for tables and shuffle together."""
    return 2 * spec.vertex_count * vertex_memory(spec) + 6 * spec.draws * entry_memory(spec)


def record_ceiling(spec: Spec) -> float:
    """An upper bound on the bytes of any adjacency record, with its in-neighbours."""
    degree = spec.draws if spec.duplicates == "keep" else min(spec.draws, spec.dst_count)
    return vertex_memory(spec) + 2 * degree * entry_memory(spec)


def vertex_memory(vertex_type: VertexType) -> float:
    """The bytes in memory of one vertex."""
    return _memory(vertex_type.value_columns)


def entry_memory(edge_type: EdgeType) -> float:
    """The bytes in memory of one neighbour, with its edge's columns."""
    return _memory(edge_type.value_columns)


def vertex_bytes(vertex_type: VertexType) -> float:
    """The rough bytes of a vertex in Parquet. Files are cut by this, so no machine may differ."""
    id_bytes = 0.6 if vertex_type.drop_isolated else 0.1
    return id_bytes + _property_bytes(vertex_type.value_columns)


def entry_bytes(edge_type: EdgeType, role: Role) -> float:
    """The rough bytes in Parquet of one row of `edges`, or one neighbour in `adjacency`."""
    id_bytes = edge_type.target.count.bit_length() / 8
    if role is Role.EDGES and edge_type.source.scramble:
        id_bytes *= 2 if edge_type.undirected else 1.5
    return id_bytes + _property_bytes(edge_type.value_columns)


def end_memory(vertex_type: VertexType) -> float:
    """What `entry_memory` is for an edge's end that only shows that a vertex is not isolated."""
    return _memory(_columns_of_a_bare_edge(vertex_type))


def end_bytes(vertex_type: VertexType) -> float:
    """What `entry_bytes` is for such an end."""
    id_bytes = vertex_type.count.bit_length() / 8
    return id_bytes + _property_bytes(_columns_of_a_bare_edge(vertex_type))


def _columns_of_a_bare_edge(vertex_type: VertexType) -> list[Column]:
    return [CREATED] if vertex_type.history else []


def _memory(value_columns: Iterable[Column]) -> float:
    return 8 + sum(column.memory_bytes for column in value_columns)


def _property_bytes(columns: Iterable[Column]) -> float:
    total = 0.0
    for column in columns:  # From Python 3.12 `sum` rounds differently, and files are cut by this.
        total += column.file_bytes
    return total
