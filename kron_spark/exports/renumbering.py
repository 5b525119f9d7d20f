"""The edges with dense vertex indexes for ids. A vertex's index is its row in `vertices`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.schemas import TableSpec, edge_table, schema_of
from kron_spark.core.errors import RunFailed
from kron_spark.core.graph.graph import SOURCE, TARGET, End
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.exports.projection import Projection
from kron_spark.exports.ranges import as_properties, end_ranges
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.source import ExportedEdges, ExportedVertices
from kron_spark.exports.writer import Writer
from kron_spark.shuffle.entries import Entries, Side, edge_entries, vertex_entries
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import parquet_files

INDEX_SCHEMA = pa.schema({"index": pa.int64()})


def renumbered(writer: Writer, edges: ExportedEdges, folder: Location) -> StoredTable:
    """The edges with indexes at both ends, written to a folder.

    There are two joins. Each replaces `src` by its index, and swaps the ends.
    """
    edge_type = edges.type
    carried = as_properties(edge_type, edge_type.value_columns)
    id_space = range(max(edge_type.source.ids.stop, edge_type.target.ids.stop))
    for side, vertex_type in ((SOURCE, edge_type.source), (TARGET, edge_type.target)):
        bounds = end_ranges(vertex_type, [End(edge_type, side)], carried).bounds
        ranges = RangePartitioner(bounds, id_space)
        vertices = writer.source.vertex_types[vertex_type.name]
        edges = _joined(writer.engine, vertices, edges, ranges, folder / str(side))
    return edges.table


def _joined(
    engine: Engine,
    vertices: ExportedVertices,
    edges: ExportedEdges,
    ranges: RangePartitioner,
    folder: Location,
) -> ExportedEdges:
    """The edges after one join: from their old destination, to the index of their old source."""
    ids = vertices.ids().numbered()
    schemas = {Side.VERTEX: INDEX_SCHEMA, Side.OUT: schema_of(edges.type.value_columns)}
    shuffle = TwoLevelShuffle(ranges, ShuffleSerializer(schemas))
    files = range(len(edges.table.tasks) + len(ids.tasks))
    read = partial(_entries, ids, edges.table)
    write = partial(_write_range, shuffle, edge_table(edges.type), folder)
    written = run_shuffle(
        engine,
        shuffle,
        Stage("read tables", files, read, edges.count, "edges"),
        Stage("number vertices", range(ranges.count), write, edges.count, "edges"),
    )
    id_ranges = (ranges.id_space, ranges.id_space)
    table = replace(edges.table, folder=folder, files=tuple(written), id_ranges=id_ranges)
    return replace(edges, table=table)


def _entries(ids: Projection, edges: StoredTable, task: int) -> Iterable[Entries]:
    """A map task: the entries of one file, first of the edges and then of the vertices."""
    if task in edges.tasks:
        return edge_entries(edges.read(task), undirected=False, incoming=False)
    return vertex_entries(ids.read(task - len(edges.tasks)))


def _write_range(
    shuffle: TwoLevelShuffle,
    table: TableSpec,
    folder: Location,
    task: int,
    arrived: Iterable[Entries],
) -> parquet_files.DataFile:
    """A reduce task: writes the joined edges whose old sources lie in one range."""
    lists = shuffle.collect(task, arrived)
    ids, indexes = map(to_numpy, lists.vertex_columns())
    file = folder / f"{task}.parquet"
    with parquet_files.creating(file, table) as write:
        for src, dst, values in sorted_edges(lists.outgoing):
            src_indexes = indexes[np.searchsorted(ids, src)]
            columns = [to_arrow(dst), to_arrow(src_indexes), *values]
            write(pa.record_batch(columns, schema=table.schema))
    written = parquet_files.read_data_file(file)
    if written is None:
        raise RunFailed(f"{file} was cut short")
    return written
