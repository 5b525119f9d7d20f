"""The calls that give lazy Spark DataFrames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kron_spark.api.arguments import checked, sampler_of, session_of
from kron_spark.api.spec import GraphSpec

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def vertices(spark: SparkSession, spec: GraphSpec) -> DataFrame:
    """The vertices table as a lazy DataFrame. It shuffles only with `drop_isolated`."""
    from kron_spark.core.models import base_sampler, check_fits_int64
    from kron_spark.jobs import dataframes

    check_fits_int64(checked(spec))
    sampler = sampler_of(spec, session_of(spark)) if spec.drop_isolated else base_sampler(spec)
    return dataframes.vertices(session_of(spark), sampler)


def edges(spark: SparkSession, spec: GraphSpec) -> DataFrame:
    """The edges table as a lazy DataFrame. It never shuffles.

    With `duplicates="redraw"`, the passes that count distinct edges run during this call.
    """
    from kron_spark.jobs import dataframes

    return dataframes.edges(spark, sampler_of(spec, session_of(spark)))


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
