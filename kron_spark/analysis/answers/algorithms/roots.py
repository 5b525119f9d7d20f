"""Graph500's search keys, each with the number of edges that a search from it must count.

A search counts the input's edges in its key's component, with repeats and without loops. As in that
benchmark, direction is ignored. Among the vertices with such an edge, the keys are those whose ids
have the least hashes.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.algorithms import wcc
from kron_spark.analysis.answers.csr_graph import CsrGraph
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.arrow.arrays import Batches, merged, to_arrow
from kron_spark.arrow.checksums import row_hashes
from kron_spark.engines.shipping import shipped

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames

KEYS = 64


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    components = wcc.components(graph)
    edges = np.bincount(components, graph.rows).astype(np.int64)[components]
    candidates = graph.result(edges).filter(to_arrow(edges > 0))
    return pa.Table.from_batches(_least_hashes(candidates.to_batches()), candidates.schema)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    components = graph.checkpointed(wcc.on_spark(graph, parameters)).toDF("id", "component")
    edges = graph.rows.selectExpr("src AS id").join(components, "id").groupBy("component").count()
    candidates = components.join(edges, "component").selectExpr("id", "count AS value")
    work = shipped(_least_hashes)
    schema = candidates.schema
    return candidates.mapInArrow(work, schema).repartition(1).mapInArrow(work, schema)


def _least_hashes(batches: Batches) -> Iterator[pa.RecordBatch]:
    """The `KEYS` rows whose ids have the least hashes, in one batch or in none."""
    best: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        both = merged([*best, batch])
        ranking = np.argsort(row_hashes(both.select([0])))
        best = [both.take(to_arrow(ranking[:KEYS]))]
    return iter(best)
