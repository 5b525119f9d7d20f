"""Local clustering: the directed edges among a vertex's k neighbours, over k(k − 1).

Libraries count a directed graph's triangles otherwise. Each triangle is found once, from its
corner of least degree, and gives each corner the one or two edges that lie opposite.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.algorithms import result
from kron_spark.analysis.answers.csr_graph import Graph, Lists
from kron_spark.analysis.answers.numbering import Numbers
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.core.jit import Bytes, Ints, kernel

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from kron_spark.analysis.answers.frames import Frames


def in_memory(graph: Graph, parameters: Parameters) -> pa.Table:
    lengths = np.diff(graph.outgoing.offsets).astype(np.int64) + np.diff(graph.incoming.offsets)
    numbers = np.empty(len(lengths), np.int32)  # The hubs come last, and so share their cache.
    numbers[ranking := np.argsort(lengths, kind="stable")] = np.arange(len(lengths))
    offsets, targets, counts, degrees = _upwards((graph.outgoing, graph.incoming), ranking, numbers)
    upwards = Lists(offsets, targets, np.empty(0))
    opposite = sum(graph.in_parallel(partial(_of_blocks, upwards, counts), upwards))
    return result(graph, (opposite / np.maximum(1, degrees * (degrees - 1.0)))[numbers])


def on_spark(graph: Frames, parameters: Parameters) -> DataFrame:
    pairs = graph.both_ways.groupBy("src", "dst").count()
    pairs = pairs.selectExpr(
        "src", "dst", "2L AS edges" if graph.is_undirected else "count AS edges"
    )
    degrees = graph.kept(pairs.groupBy("src").count().toDF("id", "k"))
    ranked = pairs.join(degrees.toDF("src", "own"), "src").join(degrees.toDF("dst", "other"), "dst")
    upwards = ranked.where("own < other OR (own = other AND src < dst)")
    upwards = graph.kept(upwards.select("src", "dst", "edges"))
    paths = upwards.toDF("a", "b", "ab").join(upwards.toDF("b", "c", "bc"), "b")
    triangles = paths.join(upwards.toDF("a", "c", "ac"), ["a", "c"])
    corners = triangles.selectExpr("stack(3, a, bc, b, ac, c, ab) AS (id, edges)")
    opposite = corners.groupBy("id").sum("edges").toDF("id", "edges").join(degrees, "id")
    return graph.for_all(opposite.selectExpr("id", "edges / (k * (k - 1)) AS value"), 0.0)


def _of_blocks(upwards: Lists, counts: Bytes, blocks: list[range]) -> Ints:
    opposite = np.zeros(len(upwards.offsets) - 1, np.int64)
    marks = np.zeros(len(opposite), np.uint8)
    for block in blocks:
        _triangles(upwards, counts, block.start, block.stop, marks, opposite)
    return opposite


@kernel
def _upwards(
    sides: tuple[Lists, Lists], ranking: Ints, numbers: Numbers
) -> tuple[Numbers, Numbers, Bytes, Ints]:
    """Each vertex's later neighbours with the edges between the two, and its k; all renumbered."""
    offsets, degrees = np.zeros(len(ranking) + 1, np.int32), np.zeros(len(ranking), np.int64)
    targets, counts = (
        np.empty(len(sides[0].targets), np.int32),
        np.empty(len(sides[0].targets), np.uint8),
    )
    marks = np.zeros(len(ranking), np.uint8)
    for number, vertex in enumerate(ranking):
        end = offsets[number]
        for lists in sides:
            marks[lists.targets[lists.offsets[vertex] : lists.offsets[vertex + 1]]] += np.uint8(1)
        for lists in sides:
            for other in lists.targets[lists.offsets[vertex] : lists.offsets[vertex + 1]]:
                if marks[other] and numbers[other] > number:
                    targets[end], counts[end], end = numbers[other], marks[other], end + 1
                degrees[number] += marks[other] > 0
                marks[other] = 0
        offsets[number + 1] = end
    return offsets, targets[: offsets[-1]], counts[: offsets[-1]], degrees


@kernel
def _triangles(
    upwards: Lists, counts: Bytes, start: int, stop: int, marks: Bytes, opposite: Ints
) -> None:
    offsets, targets, _ = upwards
    for first in range(start, stop):
        own = slice(offsets[first], offsets[first + 1])
        marks[targets[own]] = counts[own]
        for second in targets[own]:
            thirds = targets[offsets[second] : offsets[second + 1]]
            edges = counts[offsets[second] : offsets[second + 1]]
            of_first = of_second = 0
            for entry in range(len(thirds)):  # No branch depends on the marks.
                third = np.uint32(thirds[entry])
                closes = marks[third] > 0
                of_first, of_second = of_first + closes * edges[entry], of_second + marks[third]
                opposite[third] += closes * marks[second]
            opposite[first] += of_first
            opposite[second] += of_second
        marks[targets[own]] = 0
