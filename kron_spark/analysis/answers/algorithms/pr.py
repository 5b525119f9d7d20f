"""PageRank, for a set number of rounds. A vertex without out-edges shares its rank with all."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from kron_spark.analysis.answers.csr_graph import AdjacencyLists, CsrGraph
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Floats

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    count = len(graph.ids)
    damping = parameters.damping
    degrees = np.diff(graph.outgoing.offsets)
    ranks = np.full(count, 1 / count)
    for _ in range(parameters.iterations):
        shares = ranks / np.maximum(degrees, 1)
        dangling = ranks[degrees == 0].sum()
        graph.in_parallel(partial(_sum_lists, graph.incoming, shares, ranks), graph.incoming)
        ranks = damping * ranks + (1 - damping + damping * dangling) / count
    return graph.result(ranks)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    count = graph.vertices.count()
    damping = parameters.damping
    degrees = graph.edges.groupBy("src").count().toDF("id", "value")
    degrees = graph.checkpointed(graph.for_all(degrees, 0).toDF("id", "degree"))
    ranks = degrees.selectExpr("*", f"{1 / count}D AS value")
    for _ in range(parameters.iterations):
        dangling = ranks.where("degree = 0").groupBy().sum("value").head(1)[0][0] or 0.0
        shares = ranks.where("degree > 0").selectExpr("id AS src", "value / degree AS share")
        sums = graph.edges.join(shares, "src").groupBy("dst").sum("share").toDF("id", "sum")
        base_rank = (1 - damping + damping * dangling) / count
        rank = f"{damping}D * coalesce(sum, 0) + {base_rank}D AS value"
        ranks = graph.checkpointed(
            degrees.join(sums, "id", "left").selectExpr("id", "degree", rank)
        )
    return ranks.select("id", "value")


def _sum_lists(lists: AdjacencyLists, values: Floats, sums: Floats, chunks: list[range]) -> None:
    """Sums the values of each vertex's neighbours, by chunks that share one array of ones."""
    spans = [lists.offsets[chunk.start : chunk.stop + 1] for chunk in chunks]
    ones = np.ones(max((offsets[-1] - offsets[0] for offsets in spans), default=0))
    for chunk, offsets in zip(chunks, spans, strict=True):
        # The arrays are set afterwards, since the constructor would check and copy them.
        matrix = csr_array((len(chunk), len(values)))
        matrix.indptr = offsets - offsets[0]
        matrix.indices = lists.targets[offsets[0] : offsets[-1]]
        matrix.data = ones[: len(matrix.indices)]
        sums[chunk.start : chunk.stop] = matrix @ values
