"""PageRank, for a set number of rounds. A vertex without out-edges shares its rank with all."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from kron_spark.analysis.answers.algorithms import result
from kron_spark.analysis.answers.csr_graph import Graph, Lists
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Floats

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: Graph, parameters: Parameters) -> pa.Table:
    count, damping, degrees = len(graph.ids), parameters.damping, np.diff(graph.outgoing.offsets)
    ranks = np.full(count, 1 / count)
    for _ in range(parameters.iterations):
        shares, dangling = ranks / np.maximum(degrees, 1), ranks[degrees == 0].sum()
        graph.in_parallel(partial(_sum_lists, graph.incoming, shares, ranks), graph.incoming)
        ranks = damping * ranks + (1 - damping + damping * dangling) / count
    return result(graph, ranks)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    count, damping = graph.vertices.count(), parameters.damping
    degrees = graph.edges.groupBy("src").count().toDF("id", "value")
    degrees = graph.kept(graph.for_all(degrees, 0).toDF("id", "degree"))
    ranks = degrees.selectExpr("*", f"{1 / count}D AS value")
    for _ in range(parameters.iterations):
        dangling = ranks.where("degree = 0").groupBy().sum("value").head(1)[0][0] or 0.0
        shares = ranks.where("degree > 0").selectExpr("id AS src", "value / degree AS share")
        sums = graph.edges.join(shares, "src").groupBy("dst").sum("share").toDF("id", "sum")
        rank = f"{damping}D * coalesce(sum, 0) + {(1 - damping + damping * dangling) / count}D"
        ranks = graph.kept(
            degrees.join(sums, "id", "left").selectExpr("id", "degree", f"{rank} AS value")
        )
    return ranks.select("id", "value")


def _sum_lists(lists: Lists, values: Floats, sums: Floats, blocks: list[range]) -> None:
    """Sums the values of each vertex's neighbours, by blocks that share one array of ones."""
    spans = [lists.offsets[block.start : block.stop + 1] for block in blocks]
    ones = np.ones(max((offsets[-1] - offsets[0] for offsets in spans), default=0))
    for block, offsets in zip(blocks, spans, strict=True):
        matrix = csr_array((len(block), len(values)))
        matrix.indptr, matrix.indices = (
            offsets - offsets[0],
            lists.targets[offsets[0] : offsets[-1]],
        )
        matrix.data = ones[: len(matrix.indices)]  # The constructor would check and copy them.
        sums[block.start : block.stop] = matrix @ values
