"""Breadth-first search: the hops from the source along out-edges."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import breadth_first_order

from kron_spark.analysis.answers.csr_graph import CsrGraph
from kron_spark.analysis.answers.numbering import Numbers
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Ints, kernel

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames

UNREACHABLE = 2**63 - 1


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    order, parents = breadth_first_order(graph.outgoing.matrix(), parameters.source)
    return graph.result(_depths(order, parents))


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    frontier = graph.only(parameters.source)
    depth = 0
    reached = frontier.selectExpr("id", "0L AS value")
    while not frontier.isEmpty():
        depth += 1
        out_edges = graph.edges.join(frontier.toDF("src"), "src", "semi")
        ends = out_edges.selectExpr("dst AS id", f"{depth}L")
        reached = graph.checkpointed(
            reached.union(ends).groupBy("id").min("value").toDF("id", "value")
        )
        frontier = reached.where(f"value = {depth}").select("id")
    return graph.for_all(reached, UNREACHABLE)


@kernel
def _depths(order: Numbers, parents: Numbers) -> Ints:
    """Each vertex's depth in the search tree, given the order of the visits."""
    depths = np.full(len(parents), UNREACHABLE)
    depths[order[0]] = 0
    for vertex in order[1:]:
        depths[vertex] = depths[parents[vertex]] + 1
    return depths
