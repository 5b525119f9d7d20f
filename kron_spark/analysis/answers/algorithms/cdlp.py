"""Label propagation: in each round a vertex takes the commonest label among its neighbours.

A tie goes to the least, and a neighbour that is one in both directions votes twice.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.algorithms import labelled
from kron_spark.analysis.answers.csr_graph import Graph, Lists
from kron_spark.analysis.answers.numbering import Numbers
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import kernel

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: Graph, parameters: Parameters) -> pa.Table:
    labels = np.arange(len(graph.ids), dtype=np.int32)
    sides = (graph.outgoing,) if graph.is_undirected else (graph.outgoing, graph.incoming)

    def vote(old: Numbers, new: Numbers, blocks: list[range]) -> None:
        votes = np.zeros(len(old), np.int32)
        for block in blocks:
            _vote(sides, block.start, block.stop, old, votes, new)

    for _ in range(parameters.iterations):
        old, labels = labels, labels.copy()
        graph.in_parallel(partial(vote, old, labels), graph.outgoing)
    return labelled(graph, labels)


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    labels = graph.vertices.selectExpr("id", "id AS value")
    for _ in range(parameters.iterations):
        votes = (
            graph.both_ways.join(labels.toDF("src", "label"), "src").groupBy("dst", "label").count()
        )
        ranked = votes.selectExpr("dst AS id", "struct(-count AS rank, label) AS vote")
        winners = ranked.groupBy("id").agg({"vote": "min"}).toDF("id", "vote")
        joined = graph.vertices.join(winners, "id", "left")
        labels = graph.kept(joined.selectExpr("id", "coalesce(vote.label, id) AS value"))
    return labels


@kernel
def _vote(
    sides: tuple[Lists, ...], start: int, stop: int, old: Numbers, votes: Numbers, new: Numbers
) -> None:
    seen = [np.int32(0)][:0]
    for vertex in range(start, stop):
        most = 0
        for offsets, targets, _ in sides:
            for neighbor in targets[offsets[vertex] : offsets[vertex + 1]]:
                label = old[neighbor]
                seen.append(label)
                votes[label] += 1
                if votes[label] > most or (votes[label] == most and label < new[vertex]):
                    most, new[vertex] = votes[label], label
        for label in seen:
            votes[label] = 0
        seen.clear()
