"""`vertex_batches`: the vertices as Arrow batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.single_table import table_of
from kron_spark.core.tables import Role

if TYPE_CHECKING:
    import pyarrow as pa


def vertex_batches(spec: GraphSpec, *, type: str | None = None) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table, or of one `type`'s, made as they are asked for.

    No Spark. With `drop_isolated`, the edges are first drawn and shuffled through temporary files.

    >>> sum(len(batch) for batch in vertex_batches(GraphSpec(scale=10)))
    1024
    """
    from kron_spark.jobs.connected_vertices import connected_vertices
    from kron_spark.jobs.vertices import vertex_partition

    partitioning, _ = table_of(spec, Role.VERTICES, type)
    if partitioning.vertex_type.drop_isolated:
        return connected_vertices(partitioning)
    return vertex_partition(partitioning.vertex_type, 0, 1)
