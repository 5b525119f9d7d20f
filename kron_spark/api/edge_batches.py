"""`edge_batches`: the edges as Arrow batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.single_table import table_of
from kron_spark.core.tables import Role

if TYPE_CHECKING:
    import pyarrow as pa


def edge_batches(spec: GraphSpec, *, type: str | None = None) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table, or of one `type`'s, made as they are asked for.

    No Spark, no disk.

    >>> sum(len(batch) for batch in edge_batches(GraphSpec(scale=10, duplicates="keep")))
    16384
    """
    from kron_spark.jobs.edges import edge_partition

    partitioning, _ = table_of(spec, Role.EDGES, type)
    return edge_partition(partitioning.own_sampler, 0, 1)
