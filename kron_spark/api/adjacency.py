"""`adjacency`: the join of a DataFrame of vertices with one of edges."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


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
