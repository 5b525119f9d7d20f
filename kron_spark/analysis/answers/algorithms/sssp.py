"""Single-source shortest paths: the least sum of weights along out-edges."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa
from scipy.sparse.csgraph import dijkstra

from kron_spark.analysis.answers.csr_graph import CsrGraph
from kron_spark.analysis.answers.parameters import Parameters

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    return graph.result(dijkstra(graph.outgoing.matrix(weighted=True), indices=parameters.source))


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    """The distances by Bellman-Ford. A round relaxes the edges of the vertices just improved."""
    known = graph.only(parameters.source).selectExpr("id", "0D AS value", "true AS is_new")
    while True:
        frontier = known.where("is_new").selectExpr("id AS src", "value")
        if frontier.isEmpty():
            break
        candidates = graph.edges.join(frontier, "src").selectExpr("dst", "NULL", "value + weight")
        # The union goes by position: a candidate is (id, no old distance, new distance).
        distances = known.selectExpr("id", "value AS old", "value").union(candidates)
        best = distances.groupBy("id").min("old", "value").toDF("id", "old", "value")
        known = graph.checkpointed(
            best.selectExpr("id", "value", "old IS NULL OR value < old AS is_new")
        )
    return graph.for_all(known.select("id", "value"), float("inf"))
