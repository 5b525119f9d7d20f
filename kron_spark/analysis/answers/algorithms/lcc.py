"""Local clustering: the directed edges among a vertex's k neighbours, over k(k − 1).

Libraries define this differently for a directed graph. Each triangle is found once, from its
corner of least degree, and gives each corner the one or two edges that lie opposite.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.csr_graph import AdjacencyLists, CsrGraph
from kron_spark.analysis.answers.numbering import Numbers
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Bytes, Ints, kernel

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: CsrGraph, parameters: Parameters) -> pa.Table:
    lengths = np.diff(graph.outgoing.offsets).astype(np.int64) + np.diff(graph.incoming.offsets)
    ranking = np.argsort(lengths, kind="stable")  # The hubs come last, and so share their cache.
    numbers = np.empty(len(lengths), np.int32)
    numbers[ranking] = np.arange(len(lengths))
    offsets, targets, counts, degrees = _upwards((graph.outgoing, graph.incoming), ranking, numbers)
    upwards = AdjacencyLists(offsets, targets, np.empty(0))
    opposite = sum(graph.in_parallel(partial(_of_chunks, upwards, counts), upwards))
    coefficients = opposite / np.maximum(1, degrees * (degrees - 1.0))
    return graph.result(coefficients[numbers])


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    pairs = graph.both_ways.groupBy("src", "dst").count()
    edges_between = "2L AS edges" if graph.is_undirected else "count AS edges"
    pairs = pairs.selectExpr("src", "dst", edges_between)
    degrees = graph.checkpointed(pairs.groupBy("src").count().toDF("id", "k"))
    ranked = pairs.join(degrees.toDF("src", "own"), "src").join(degrees.toDF("dst", "other"), "dst")
    upwards = ranked.where("own < other OR (own = other AND src < dst)")
    upwards = graph.checkpointed(upwards.select("src", "dst", "edges"))
    paths = upwards.toDF("a", "b", "ab").join(upwards.toDF("b", "c", "bc"), "b")
    triangles = paths.join(upwards.toDF("a", "c", "ac"), ["a", "c"])
    corners = triangles.selectExpr("stack(3, a, bc, b, ac, c, ab) AS (id, edges)")
    opposite = corners.groupBy("id").sum("edges").toDF("id", "edges").join(degrees, "id")
    return graph.for_all(opposite.selectExpr("id", "edges / (k * (k - 1)) AS value"), 0.0)


def _of_chunks(upwards: AdjacencyLists, counts: Bytes, chunks: list[range]) -> Ints:
    """The edges opposite each vertex, in the triangles whose first corner is in some chunks."""
    opposite = np.zeros(len(upwards.offsets) - 1, np.int64)
    marks = np.zeros(len(opposite), np.uint8)
    for chunk in chunks:
        _triangles(upwards, counts, chunk.start, chunk.stop, marks, opposite)
    return opposite


@kernel
def _upwards(
    sides: tuple[AdjacencyLists, AdjacencyLists], ranking: Ints, numbers: Numbers
) -> tuple[Numbers, Numbers, Bytes, Ints]:
    """The graph under the new numbers, with each pair listed at its smaller number.

    Returns the lists' offsets and targets, the number of edges that join each listed pair, and
    each vertex's number of neighbours.
    """
    offsets = np.zeros(len(ranking) + 1, np.int32)
    targets = np.empty(len(sides[0].targets), np.int32)
    counts = np.empty(len(sides[0].targets), np.uint8)
    degrees = np.zeros(len(ranking), np.int64)
    marks = np.zeros(len(ranking), np.uint8)
    for number, vertex in enumerate(ranking):
        end = offsets[number]
        for lists in sides:
            marks[lists.targets[lists.offsets[vertex] : lists.offsets[vertex + 1]]] += np.uint8(1)
        for lists in sides:
            for other in lists.targets[lists.offsets[vertex] : lists.offsets[vertex + 1]]:
                if marks[other] and numbers[other] > number:
                    targets[end] = numbers[other]
                    counts[end] = marks[other]
                    end += 1
                degrees[number] += marks[other] > 0
                marks[other] = 0
        offsets[number + 1] = end
    return offsets, targets[: offsets[-1]], counts[: offsets[-1]], degrees


@kernel
def _triangles(
    upwards: AdjacencyLists, counts: Bytes, start: int, stop: int, marks: Bytes, opposite: Ints
) -> None:
    """Adds to `opposite` the edges of the triangles whose first corner is in a range."""
    offsets, targets, _ = upwards
    for first in range(start, stop):
        own = slice(offsets[first], offsets[first + 1])
        marks[targets[own]] = counts[own]
        for second in targets[own]:
            thirds = targets[offsets[second] : offsets[second + 1]]
            edges = counts[offsets[second] : offsets[second + 1]]
            of_first = of_second = 0
            for entry in range(len(thirds)):  # Multiplying by `closes` avoids a branch.
                third = np.uint32(thirds[entry])
                closes = marks[third] > 0
                of_first += closes * edges[entry]
                of_second += marks[third]
                opposite[third] += closes * marks[second]
            opposite[first] += of_first
            opposite[second] += of_second
        marks[targets[own]] = 0
