"""`edges`: the edges as a lazy DataFrame."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kron_spark.api.arguments import session_of
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.single_table import table_of
from kron_spark.core.tables import Role

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def edges(spark: SparkSession, spec: GraphSpec, *, type: str | None = None) -> DataFrame:
    """The edges table, or one `type`'s, as a lazy DataFrame. It never shuffles.

    With `duplicates="redraw"`, the passes that count distinct edges run during this call.
    """
    from kron_spark.jobs import dataframes

    return dataframes.table_frame(spark, *table_of(spec, Role.EDGES, type, session_of(spark)))
