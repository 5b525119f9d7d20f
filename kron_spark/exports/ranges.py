"""The ranges of ids by which an export shuffles stored edges.

The ranges decide some formats' files. They are sized by what the shuffle carries: the vertices'
ids, and some columns of the edges.
"""

from collections.abc import Sequence
from dataclasses import replace

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import End
from kron_spark.core.graph.history import required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.properties.property import Property
from kron_spark.exports.source import Columns
from kron_spark.jobs.partitioning import Partitioning, SampledEnd
from kron_spark.shuffle.partitioners import RangePartitioner

Properties = tuple[Property, ...]


def with_ids_only(vertex_type: VertexType) -> VertexType:
    """The same ids with no other column. Without a history, every id is a vertex."""
    return replace(vertex_type, properties=(), history=None, communities=None)


def with_only(edge_type: EdgeType, properties: Properties) -> EdgeType:
    """An edge type of about the same shape, with only these properties and no other columns."""
    return replace(
        edge_type,
        source=with_ids_only(edge_type.source),
        target=with_ids_only(edge_type.target),
        properties=properties,
        history=None,
        communities=(),
    )


def as_properties(edge_type: EdgeType, value_columns: Columns) -> Properties:
    """A property of the same type and size for each of some of an edge type's columns."""
    properties = []
    for column in value_columns:
        if column.drawn_from is not None:
            properties.append(column.drawn_from)
        else:  # An edge's only other column is `created`.
            history = required(edge_type.history)
            properties.append(Property(column.name, "timestamp", (history.start, history.stop)))
    return tuple(properties)


def source_ranges(
    edge_type: EdgeType, carried: Columns, in_neighbors: bool = False
) -> RangePartitioner:
    """Ranges of an edge type's sources, for neighbour lists that carry some columns."""
    return _edge_ranges(edge_type, as_properties(edge_type, carried), in_neighbors)


def vertex_ranges(vertex_type: VertexType) -> RangePartitioner:
    """Ranges of a vertex type's ids, for a pass that needs no edges."""
    return Partitioning(with_ids_only(vertex_type), None, stored=True).ranges


def end_ranges(
    vertex_type: VertexType, ends: Sequence[End], carried: Properties
) -> RangePartitioner:
    """Ranges of a vertex type's ids, for the edges at some ends, which carry some properties."""
    if not vertex_type.name:  # An untyped graph is always cut for both ends of its one edge type.
        return _edge_ranges(ends[0].edge_type, carried, in_neighbors=True)
    sampled = tuple(SampledEnd(base_sampler(end.edge_type), end.side) for end in ends)
    bare = with_ids_only(vertex_type)
    partitioning = Partitioning(
        bare, None, in_neighbors=True, stored=True, other_ends=sampled, end_properties=carried
    )
    return partitioning.ranges


def _edge_ranges(edge_type: EdgeType, carried: Properties, in_neighbors: bool) -> RangePartitioner:
    bare = with_only(edge_type, carried)
    return Partitioning(bare.source, base_sampler(bare), in_neighbors, stored=True).ranges
