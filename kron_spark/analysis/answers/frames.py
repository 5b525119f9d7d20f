"""The simple graph as Spark DataFrames."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from kron_spark.analysis.answers.input import Input
from kron_spark.analysis.source import GraphSource
from kron_spark.arrow.arrays import Batches, to_arrow
from kron_spark.engines.spark import SparkEngine, map_in_arrow
from kron_spark.readers.format import Piece
from kron_spark.readers.ids import spelled


@dataclass(frozen=True)
class Frames:
    """A graph without loops or repeats. An undirected edge is there in both directions."""

    vertices: DataFrame  # id
    edges: DataFrame  # src, dst, weight
    rows: DataFrame  # the input's src and dst, with repeats and without loops
    is_undirected: bool

    @staticmethod
    def load(given: Input, has_text_ids: bool, engine: SparkEngine) -> "Frames":
        """Reads a graph, and stores its vertices and its simple edges on the executors."""
        kind = pa.string() if has_text_ids else pa.int64()
        schema = pa.schema({"src": kind, "dst": kind, "weight": pa.float64()})
        edges, listed = (_frame(each, engine, schema) for each in (given.edges, given.vertices))
        read = edges.union(listed)  # A listed vertex comes as a loop.
        ends = F.explode(F.array("src", "dst")).alias("id")
        vertices = (listed if given.lists_all else read).select(ends).distinct()
        rows = edges.where("src <> dst")
        both = rows.union(rows.select("dst", "src", "weight")) if given.edges.undirected else rows
        simple = both.groupBy("src", "dst").agg(F.min("weight").alias("weight"))
        return Frames(
            Frames.checkpointed(vertices), Frames.checkpointed(simple), rows, given.edges.undirected
        )

    @staticmethod
    def checkpointed(frame: DataFrame) -> DataFrame:
        """The frame, stored on the executors, so that plans do not grow from round to round."""
        return frame.localCheckpoint()

    @property
    def edge_count(self) -> int:
        entries = self.edges.count()
        return entries // 2 if self.is_undirected else entries

    @property
    def both_ways(self) -> DataFrame:
        """Each edge in both directions, so that a mutual pair is there twice in each direction."""
        ends = self.edges.select("src", "dst")
        return ends if self.is_undirected else ends.union(ends.select("dst", "src"))

    def vertex(self, given: Any) -> Any:
        """The given id, or None if no vertex has it.

        Without an id, it is the id of the first vertex with the most out-edges.
        """
        if given is not None:
            return None if self.only(given).isEmpty() else given
        ends = self.edges.select("src").union(self.vertices)
        return ends.groupBy("src").count().orderBy(F.desc("count"), "src").head(1)[0][0]

    def with_under_two_neighbors(self) -> DataFrame:
        """The ids of the vertices that have at most one neighbour, of either kind."""
        others = self.both_ways.distinct().groupBy("src").count().where("count > 1")
        return self.vertices.join(others.selectExpr("src AS id"), "id", "anti")

    def only(self, vertex: Any) -> DataFrame:
        """The row of the vertex with an id, if there is one."""
        return self.vertices.where(F.col("id") == vertex)

    def for_all(self, values: DataFrame, otherwise: Any) -> DataFrame:
        """The values of some vertices, and `otherwise` for each of the rest."""
        joined = self.vertices.join(values, "id", "left")
        return joined.select("id", F.coalesce("value", F.lit(otherwise)).alias("value"))


def _frame(source: GraphSource, engine: SparkEngine, schema: pa.Schema) -> DataFrame:
    """A source's edges as a DataFrame, with each listed vertex as a loop."""
    stage = source.stage("", partial(_batches, schema))
    work: Callable[[Any], Batches] = stage.work
    if stage.frame is None:
        return engine.rows(stage.tasks, work, schema)
    return map_in_arrow(stage.frame, work, schema)


def _batches(schema: pa.Schema, pieces: Iterable[Piece]) -> Iterator[pa.RecordBatch]:
    is_text = schema.types[0] == pa.string()
    for piece in pieces:
        columns = zip((*piece.cells, piece.vertices), piece.texts, strict=True)
        if is_text:
            src, dst, listed = (spelled(ids, texts).cast(pa.string()) for ids, texts in columns)
        else:
            src, dst, listed = (to_arrow(np.ascontiguousarray(ids)) for ids, _ in columns)
        weights = np.zeros(len(src)) if piece.weights is None else piece.weights
        yield pa.record_batch([src, dst, to_arrow(weights)], schema=schema)
        yield pa.record_batch([listed, listed, to_arrow(np.zeros(len(listed)))], schema=schema)
