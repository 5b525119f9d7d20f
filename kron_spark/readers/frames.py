"""Graphs that a program holds: Arrow tables, pandas, Polars and Spark frames, NetworkX graphs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.arrow.schemas import UNDIRECTED
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers.detection.columns import TableSample, choose, named_ends
from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.format import Layout, Part, Piece
from kron_spark.readers.ids import piece_of, pieces_of, weight_column
from kron_spark.readers.options import FullReading, ReadOptions
from kron_spark.readers.text.stream import SAMPLE_ROWS
from kron_spark.storage.parquet.parquet_files import READ_ROWS

NAME = "the frame"


@dataclass(frozen=True)
class SparkFrame(EdgeList):
    """The two id columns of a DataFrame, which are read where its partitions are."""

    frame: Any = None

    @cached_property
    def rows(self) -> int:
        return int(self.frame.count())


def open_object(given: Any, options: ReadOptions) -> EdgeList:
    """The edge list of a frame, a table or a NetworkX graph."""
    options.refuse("a graph in memory", "input_format", "header")
    if hasattr(type(given), "is_directed") and hasattr(type(given), "edges"):
        options.refuse("a NetworkX graph", "columns")
        return _of_networkx(given, options.in_full)
    if hasattr(type(given), "sparkSession"):
        return _of_spark(given, options)
    library = type(given).__module__.partition(".")[0]
    if library == "pandas" and hasattr(given, "columns"):
        names = list(map(str, given.columns))
        column = partial(_pandas_column, given)
    elif hasattr(given, "__arrow_c_stream__") or hasattr(given, "collect_schema"):
        is_lazy = hasattr(given, "collect_schema") and hasattr(given, "collect")  # in Polars
        held = pa.table(given.collect() if is_lazy else given)
        names = held.schema.names
        column = held.column
    else:
        raise BadInput(
            f"{given!r:.60} is not a graph; give a path, a Spark, pandas or Polars frame, an Arrow "
            "table or a NetworkX graph"
        )
    table = TableSample.of_arrow(NAME, names, lambda name: column(names.index(name))[:SAMPLE_ROWS])
    ends = choose(table, options)
    chosen = (*ends, *weight_column(names, options.in_full))
    edges = pa.table([column(at) for at in chosen], names=[names[at] for at in chosen])
    parts = []
    for start in range(0, len(edges), READ_ROWS):
        rows = edges.slice(start, READ_ROWS)
        parts.append(Part(partial(pieces_of, NAME, rows.to_batches()), len(rows)))
    return EdgeList(parts, [table.layout("arrow" if library == "pyarrow" else library, ends)])


def _pandas_column(frame: Any, index: int) -> pa.Array:
    column = frame.iloc[:, index]
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Numbers and text are mixed.
        return pa.array(column.map(str, na_action="ignore"), from_pandas=True)


def _of_spark(frame: Any, options: ReadOptions) -> SparkFrame:
    names = frame.columns
    plain = frame.toDF(*(f"column_{index}" for index in range(len(names))))

    def values(index: int) -> list[str]:
        rows = plain.select(f"column_{index}").dropna().head(SAMPLE_ROWS)
        return [str(value) for (value,) in rows]

    def by_type(index: int) -> list[str]:
        """A column's sample. An integer column gets a stand-in, so that no job runs."""
        is_id = frame.dtypes[index][1].endswith("int")
        return ["0"] if is_id else values(index)

    table = TableSample(NAME, names, len(names), by_type)
    if not (options.columns or named_ends(table)):
        table = replace(table, values=cache(values))
    ends = choose(table, options)
    layout = table.layout("spark", ends)
    undirected = bool(frame.schema[ends[0]].metadata.get(UNDIRECTED))
    places = (*ends, *weight_column(names, options.in_full))
    new_names = ("src", "dst", "weight")[: len(places)]
    chosen = plain.select(*(f"column_{place}" for place in places)).toDF(*new_names)
    return SparkFrame([], [replace(layout, undirected=undirected)], frame=chosen)


def _of_networkx(graph: Any, in_full: FullReading | None) -> EdgeList:
    """The edge list of a NetworkX graph. Unless all nodes are integers, they are numbered."""
    are_ids = all(isinstance(node, Integral) and abs(int(node)) < 2**63 for node in graph)
    ids = {node: node if are_ids else index for index, node in enumerate(graph)}
    ends = np.fromiter((ids[end] for edge in graph.edges() for end in edge), np.int64)
    piece = Piece(Cells(ends[0::2].copy(), ends[1::2].copy()), np.fromiter(ids.values(), np.int64))
    if in_full:
        weights = [in_full.weight_in(values) for *_, values in graph.edges(data=True)]
        end_texts = [str(end) for edge in graph.edges() for end in edge]
        piece = piece_of(end_texts, [str(node) for node in graph], weights)
    first_edge = next(iter(graph.edges(data=True)), None)
    attributes = tuple(map(str, first_edge[-1])) if first_edge else ()
    layout = Layout("networkx", undirected=not graph.is_directed(), attributes=attributes)
    return EdgeList([Part(partial(_only_piece, piece), len(ends) // 2)], [layout])


def _only_piece(piece: Piece) -> Iterator[Piece]:
    yield piece
