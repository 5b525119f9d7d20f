"""The edges with dense vertex indexes for ids. A vertex's index is its row in `vertices`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.schemas import TableSpec, edge_table
from kron_spark.core.errors import RunFailed
from kron_spark.core.models.samplers import base_sampler
from kron_spark.engines.base import Stage, run_shuffle
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.writer import Rows, Writer
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.entries import Entries, Side, edge_entries, vertex_entries
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import parquet_files

INDEX = pa.schema({"index": pa.int64()})


def renumbered(writer: Writer, ends: Sequence[Writer], folder: Location) -> StoredTable:
    """The edges, written to a folder. Each of two joins replaces `src` and swaps the ends.

    `ends` has the writers of the two vertex types.
    """
    spec, edges = writer.source.spec, writer.source.edges
    for side, end in enumerate(ends):
        bare = end.source.spec.carrying(spec.edge_columns)
        others = ((base_sampler(spec), side),) * bool(spec.type_name)
        bounds = Partitioning(base_sampler(bare), True, stored=True, others=others).ranges.bounds
        ranges = RangePartitioner(bounds, range(max(spec.source.ids.stop, spec.target.ids.stop)))
        edges = _joined(end, edge_table(spec), ranges, edges, folder / str(side))
    return edges


def _joined(
    writer: Writer, table: TableSpec, ranges: RangePartitioner, edges: StoredTable, folder: Location
) -> StoredTable:
    ids = writer.numbered(replace(writer.vertices(), columns=["id"]))
    schemas = {Side.VERTEX: INDEX, Side.OUT: pa.schema([*edges.schema][2:])}
    shuffle, files = (
        TwoLevelShuffle(ranges, ShuffleSerializer(schemas)),
        len(ids.tasks) + len(edges.tasks),
    )
    work = partial(_write_range, shuffle, table, folder)
    written = run_shuffle(
        writer.engine,
        shuffle,
        Stage("read tables", range(files), partial(_entries, ids, edges), edges.rows, "edges"),
        Stage("number vertices", range(ranges.count), work, edges.rows, "edges"),
    )
    return replace(edges, folder=folder, files=tuple(written), id_ranges=(ranges.id_space,) * 2)


def _entries(ids: Rows, edges: StoredTable, task: int) -> Iterable[Entries]:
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
    lists, file = shuffle.collect(task, arrived), folder / f"{task}.parquet"
    ids, indexes = map(to_numpy, lists.vertex_columns())
    with parquet_files.creating(file, table) as write:
        for src, dst, properties in sorted_edges(lists.outgoing):
            ends = dst, indexes[np.searchsorted(ids, src)]
            write(pa.record_batch([*map(to_arrow, ends), *properties], schema=table.schema))
    if (written := parquet_files.read_data_file(file)) is None:
        raise RunFailed(f"{file} was cut short")
    return written
