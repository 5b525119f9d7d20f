"""Label propagation: in each round a vertex takes the commonest label among its neighbours.

A tie goes to the least label. A vertex that is both an in- and an out-neighbour votes twice.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.csr_graph import AdjacencyLists, CsrGraph
from kron_spark.analysis.answers.numbering import Numbers
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import kernel

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    labels = np.arange(len(graph.ids), dtype=np.int32)
    sides = (graph.outgoing,) if graph.is_undirected else (graph.outgoing, graph.incoming)

    def vote(old: Numbers, new: Numbers, chunks: list[range]) -> None:
        votes = np.zeros(len(old), np.int32)
        for chunk in chunks:
            _vote(sides, chunk.start, chunk.stop, old, votes, new)

    for _ in range(parameters.iterations):
        old = labels
        labels = old.copy()
        graph.in_parallel(partial(vote, old, labels), graph.outgoing)
    return graph.result_of_labels(labels)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    labels = graph.vertices.selectExpr("id", "id AS value")
    for _ in range(parameters.iterations):
        labelled_edges = graph.both_ways.join(labels.toDF("src", "label"), "src")
        votes = labelled_edges.groupBy("dst", "label").count()
        ranked = votes.selectExpr("dst AS id", "struct(-count AS rank, label) AS vote")
        winners = ranked.groupBy("id").agg({"vote": "min"}).toDF("id", "vote")
        joined = graph.vertices.join(winners, "id", "left")
        labels = graph.checkpointed(joined.selectExpr("id", "coalesce(vote.label, id) AS value"))
    return labels


@kernel
def _vote(
    sides: tuple[AdjacencyLists, ...],
    start: int,
    stop: int,
    old: Numbers,
    votes: Numbers,
    new: Numbers,
) -> None:
    """Sets the new labels of a range of vertices. `votes` is all zeros before and after."""
    seen = [np.int32(0)][:0]  # an empty list whose type Numba can tell
    for vertex in range(start, stop):
        most = 0
        for offsets, targets, _ in sides:
            for neighbor in targets[offsets[vertex] : offsets[vertex + 1]]:
                label = old[neighbor]
                seen.append(label)
                votes[label] += 1
                if votes[label] > most or (votes[label] == most and label < new[vertex]):
                    most = votes[label]
                    new[vertex] = label
        for label in seen:
            votes[label] = 0
        seen.clear()
