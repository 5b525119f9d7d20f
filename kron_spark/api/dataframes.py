"""The calls that give lazy Spark DataFrames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kron_spark.api.arguments import session_of, table_of
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.core.tables import Role

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def vertices(spark: SparkSession, spec: GraphSpec, *, type: str | None = None) -> DataFrame:
    """The vertices table, or one `type`'s, as a lazy DataFrame.

    It shuffles only with `drop_isolated`.
    """
    from kron_spark.jobs import dataframes

    return dataframes.table_frame(spark, *table_of(spec, Role.VERTICES, type, session_of(spark)))


def edges(spark: SparkSession, spec: GraphSpec, *, type: str | None = None) -> DataFrame:
    """The edges table, or one `type`'s, as a lazy DataFrame. It never shuffles.

    With `duplicates="redraw"`, the passes that count distinct edges run during this call.
    """
    from kron_spark.jobs import dataframes

    return dataframes.table_frame(spark, *table_of(spec, Role.EDGES, type, session_of(spark)))


def adjacency(
    vertices: DataFrame,
    edges: DataFrame,
    *,
    undirected: bool | None = None,
    in_neighbors: bool = False,
) -> DataFrame:
    """One record per vertex, with its ascending `neighbors` and a list for each edge column.

    Joins any two DataFrames with whole-number columns `id`, and `src` and `dst`, in one shuffle.
    Edges from `edges()` or from a Parquet dataset say themselves whether they are undirected;
    others count as directed unless `undirected` is given. Rows with a null id are left out.
    """
    from kron_spark.jobs import dataframes

    return dataframes.adjacency(vertices, edges, undirected, in_neighbors)
