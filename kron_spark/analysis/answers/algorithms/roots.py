"""Graph500's search keys, each with the number of edges that a search from it must count.

Those are the input's edges in its component, with repeats and without loops. As in that benchmark,
direction is ignored. The keys are the vertices with such an edge whose ids have the least hashes.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.algorithms import result, wcc
from kron_spark.analysis.answers.csr_graph import Graph
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.arrow.arrays import Batches, merged, to_arrow
from kron_spark.arrow.checksums import row_hashes
from kron_spark.engines.shipping import shipped

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames

KEYS = 64


def in_memory(graph: Graph, parameters: Parameters) -> pa.Table:
    components = wcc.components(graph)
    edges = np.bincount(components, graph.rows).astype(np.int64)[components]
    candidates = result(graph, edges).filter(to_arrow(edges > 0))
    return pa.Table.from_batches(_first(candidates.to_batches()), candidates.schema)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    components = graph.kept(wcc.on_spark(graph, parameters)).toDF("id", "component")
    edges = graph.rows.selectExpr("src AS id").join(components, "id").groupBy("component").count()
    candidates = components.join(edges, "component").selectExpr("id", "count AS value")
    work, schema = shipped(_first), candidates.schema
    return candidates.mapInArrow(work, schema).repartition(1).mapInArrow(work, schema)


def _first(batches: Batches) -> Iterator[pa.RecordBatch]:
    best: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        both = merged([*best, batch])
        best = [both.take(to_arrow(np.argsort(row_hashes(both.select([0])))[:KEYS]))]
    return iter(best)
