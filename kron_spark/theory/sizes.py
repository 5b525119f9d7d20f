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
from kron_spark.core.tables import Role
from kron_spark.theory.prediction import Prediction

MAX_RECORD_BYTES = 2**31
ID_BYTES = 8  # in memory
RUN = 256
MINIBLOCK = RUN // 4  # the part of a run that has a width of its own
RUN_HEADER_BITS = 0.16  # per id
FOOTER_BYTES = 600
MAX_LIST_BOUND_BITS = 16  # per list, for marking where it starts
# The most times that a run has a vertex or an edge on disk, in its tables and its shuffle
VERTEX_COPIES = 2
EDGE_COPIES = 6
# How many bits the widest of some gaps has beyond their mean, as measured. Unscrambled neighbours
# come in clumps, and a star's are consecutive.
WIDEST_GAP_BITS = {"scrambled": 2.8, "clumped": 2.2, "stars": -3.0}


def vertex_rows(edge_type: EdgeType, prediction: Prediction, drops_isolated: bool) -> float:
    """The number of an edge type's sources that get a row, if no other edge type touches them."""
    count = edge_type.source.count
    if drops_isolated:
        return count - prediction.isolated
    # Expected counts are floats. Exact ones are whole numbers, of any size.
    return float(count) if edge_type.model.is_random else count


def vertex_table_bytes(vertex_type: VertexType, rows: float, is_joined: bool) -> int:
    """The bytes of a vertices table, which `is_joined` if it comes from a join with the edges."""
    if is_joined and vertex_type.scramble:
        id_bits = _full_bits(vertex_type)
    else:
        id_bits = _sorted_id_bits(vertex_type, rows)
    return _with_footer(_vertex_columns_bytes(vertex_type, rows, id_bits))


def edge_table_bytes(edge_type: EdgeType, prediction: Prediction) -> int:
    """The bytes of an edges table."""
    full_bits = _full_bits(edge_type.target)
    if not edge_type.source.scramble:
        sources_with_edges = sum(count for _, count in _lists(prediction)) or 1
        step_bits = math.log2(edge_type.source.count / sources_with_edges) + 1
        src_bits = _mean_bits(prediction, lambda degree: _run_bits(degree, step_bits, 0, MINIBLOCK))
        id_bits = _neighbor_bits(edge_type, prediction) + src_bits
    elif edge_type.undirected:
        id_bits = full_bits + full_bits
    else:
        id_bits = full_bits + _mean_bits(prediction, lambda degree: _run_bits(degree, full_bits, 0))
    row_bytes = id_bits / 8 + _property_bytes(edge_type.value_columns)
    return _with_footer(prediction.edges * row_bytes)


def adjacency_table_bytes(
    edge_type: EdgeType, prediction: Prediction, rows: float, in_neighbors: bool
) -> int:
    """The bytes of an adjacency table with `rows` rows."""
    # A table that is cut by unscrambled id has its scrambled ids in no order.
    if edge_type.source.scramble:
        id_bits = _full_bits(edge_type.target)
    else:
        id_bits = _sorted_id_bits(edge_type.source, rows)
    entries = _entries(prediction)
    list_bounds = min(entries + rows, MAX_LIST_BOUND_BITS * rows) / 8 + rows / 8
    id_lists = entries * _neighbor_bits(edge_type, prediction) / 8 + list_bounds
    if in_neighbors:
        id_lists *= 2
    lists = id_lists + entries * _property_bytes(edge_type.value_columns)
    return _with_footer(_vertex_columns_bytes(edge_type.source, rows, id_bits) + lists)


def largest_record(edge_type: EdgeType, prediction: Prediction, in_neighbors: bool = False) -> int:
    """The bytes in memory of the largest adjacency record."""
    size = vertex_memory(edge_type.source) + prediction.largest_degree * entry_memory(edge_type)
    if in_neighbors:
        size += ID_BYTES * max(0, prediction.largest_touching - prediction.largest_degree)
    return round(size)


def ceiling(row_type: VertexType | EdgeType) -> float:
    """An upper bound on the disk space of a type's tables and its shuffle together."""
    if isinstance(row_type, VertexType):
        return VERTEX_COPIES * row_type.count * vertex_memory(row_type)
    return ceiling(row_type.source) + EDGE_COPIES * row_type.draws * entry_memory(row_type)


def record_ceiling(edge_type: EdgeType) -> float:
    """An upper bound on the bytes of any adjacency record, with its in-neighbours."""
    degree = edge_type.draws
    if edge_type.duplicates != "keep":
        degree = min(degree, edge_type.target.count)
    return vertex_memory(edge_type.source) + 2 * degree * entry_memory(edge_type)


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
    """The bytes in memory of an edge's end that only shows that a vertex is not isolated."""
    return _memory(_columns_of_a_bare_edge(vertex_type))


def end_bytes(vertex_type: VertexType) -> float:
    """The rough bytes in Parquet of an edge's end that only shows that a vertex is not isolated."""
    id_bytes = vertex_type.count.bit_length() / 8
    return id_bytes + _property_bytes(_columns_of_a_bare_edge(vertex_type))


def _columns_of_a_bare_edge(vertex_type: VertexType) -> list[Column]:
    return [CREATED] if vertex_type.history else []


def _memory(value_columns: Iterable[Column]) -> float:
    return ID_BYTES + sum(column.memory_bytes for column in value_columns)


def _property_bytes(columns: Iterable[Column]) -> float:
    total = 0.0
    for column in columns:  # From Python 3.12 `sum` rounds differently, and files are cut by this.
        total += column.file_bytes
    return total


def _with_footer(size: float) -> int:
    return round(size) + FOOTER_BYTES


def _vertex_columns_bytes(vertex_type: VertexType, rows: float, id_bits: float) -> float:
    return rows * (id_bits / 8 + _property_bytes(vertex_type.value_columns))


def _full_bits(vertex_type: VertexType) -> float:
    """The bits of a step between any two of a type's ids."""
    return math.log2(vertex_type.count) + (1 if vertex_type.scramble else 0.5)


def _sorted_id_bits(vertex_type: VertexType, rows: float) -> float:
    """The bits of each of `rows` ids in ascending order."""
    if rows < vertex_type.count:
        return math.log2(vertex_type.count / max(1, rows)) + 2
    return RUN_HEADER_BITS


def _neighbor_bits(edge_type: EdgeType, prediction: Prediction) -> float:
    """The mean bits of an id in a sorted neighbour list."""
    full_bits = _full_bits(edge_type.target)
    if edge_type.target.scramble:
        spare_bits = WIDEST_GAP_BITS["scrambled"]
    elif edge_type.is_product_of_stars:
        spare_bits = WIDEST_GAP_BITS["stars"]
    else:
        spare_bits = WIDEST_GAP_BITS["clumped"]

    def bits(degree: int) -> float:
        gap_bits = math.log2(edge_type.target.count / degree) + spare_bits
        return _run_bits(degree, full_bits, min(full_bits, max(0, gap_bits)))

    return _mean_bits(prediction, bits)


def _run_bits(degree: int, ending_bits: float, inside_bits: float, run: int = RUN) -> float:
    """The mean bits of an id in lists of one length, over the runs that end a list and the rest."""
    ending_share = min(1, run / degree)
    return ending_share * ending_bits + (1 - ending_share) * inside_bits + RUN_HEADER_BITS


def _mean_bits(prediction: Prediction, bits: Callable[[int], float]) -> float:
    """The mean bits of an entry of a neighbour list, given the bits for each length of list."""
    total = sum(degree * count * bits(degree) for degree, count in _lists(prediction))
    return total / _entries(prediction)


def _entries(prediction: Prediction) -> float:
    """The entries of all neighbour lists, or 1 if there are none."""
    return sum(degree * count for degree, count in _lists(prediction)) or 1


def _lists(prediction: Prediction) -> list[tuple[int, float]]:
    """The degree histogram without the empty lists."""
    return [(degree, count) for degree, count in prediction.histogram if degree]
