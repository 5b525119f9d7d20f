"""What the calls that give one table's rows share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import checked
from kron_spark.core.tables import Role

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.arrow.schemas import TableSpec
    from kron_spark.jobs.partitioning import Partitioning


def table_of(
    spec: Any, role: Role, type: str | None, spark: SparkSession | None = None
) -> tuple[Partitioning, TableSpec]:
    """One type's table of vertices or of edges, and its partitioning after any counting passes."""
    from kron_spark.arrow.schemas import table_spec
    from kron_spark.core.models.samplers import check_fits_int64
    from kron_spark.engines.choice import engine_for
    from kron_spark.jobs.preflight import check_graph
    from kron_spark.jobs.table_groups import table_groups

    graph = checked(spec).graph
    row_type = graph.vertex_type(type) if role is Role.VERTICES else graph.edge_type(type)
    if role is Role.EDGES or graph.drop_isolated or graph.history:
        check_graph(graph)
    if not graph.is_typed:
        check_fits_int64(graph.edge_type(None))
    table = table_spec(graph, row_type.table)
    [group] = table_groups(graph, [table], engine_for(spark, None))
    return group.partitioning, table
