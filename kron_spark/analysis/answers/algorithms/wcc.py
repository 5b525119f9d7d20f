"""Weakly connected components, each labelled with its least id."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import connected_components

from kron_spark.analysis.answers.csr_graph import CsrGraph
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Ints

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def components(graph: CsrGraph) -> Ints:
    """For each vertex, the number of the first vertex of its component."""
    # Where every edge goes both ways, strong components are the same, and need no transpose.
    kind = "strong" if graph.is_undirected else "weak"
    _, labels = connected_components(graph.outgoing.matrix(), connection=kind)
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    return graph.result_of_labels(components(graph))


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    """The components, by alternating large-star and small-star steps (Kiveris et al., 2014).

    The number of rounds is logarithmic. Each link leads from an id to a smaller one, and in the end
    to the least id of its component.
    """
    least = "least(src, min(dst) OVER (PARTITION BY src)) AS least"
    links = graph.both_ways.where("src > dst")
    while True:
        around = links.union(links.select("dst", "src")).selectExpr("*", least)
        large = around.where("dst > src").select("dst", "least").toDF("src", "dst")
        small = large.selectExpr("*", least).selectExpr(
            "explode(array(src, dst)) AS src", "least AS dst"
        )
        links = graph.checkpointed(small.where("src <> dst").distinct())
        ends = links.select("src").union(links.select("dst").distinct())
        if ends.groupBy("src").count().where("count > 1").isEmpty():
            joined = graph.vertices.join(links.toDF("id", "value"), "id", "left")
            return joined.selectExpr("id", "coalesce(value, id) AS value")
