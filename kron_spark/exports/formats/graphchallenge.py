"""The Graph Challenge's `row TAB column TAB 1` files, 1-based.

The adjacency matrix has both directions, column by column. The incidence matrix has a row for
each edge and a column for each vertex, as the challenge's k-truss code reads it.
"""

from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.digits import pair_lines
from kron_spark.core.jit import Bytes
from kron_spark.exports.format import Format, require_simple, require_undirected
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.shuffle.entries import ShufflePartition

_entries = partial(pair_lines, separator="\t", ending="\t1\n", first_id=1)


def _check(source: ExportSource) -> None:
    require_undirected(source.spec)
    require_simple(source.spec)


def _write(writer: Writer) -> None:
    name, parts = writer.source.name, writer.parts("columns-{}")
    partitioning = writer.partitioning(())
    writer.shuffle_edges(writer.edges(), partitioning, partial(_write_columns, parts))
    with writer.creating(f"{name}_adj.tsv") as sink:
        parts.drain(partitioning.ranges.count, sink)
    writer.write_file(f"{name}_inc.tsv", writer.numbered(writer.edges()), _incidence)


def _write_columns(parts: Parts, task: int, partition: ShufflePartition) -> None:
    parts.write(
        task, (_entries(rows, columns) for columns, rows, _ in sorted_edges(partition.outgoing))
    )


def _incidence(batch: pa.RecordBatch) -> Bytes:
    src, dst, numbers = map(to_numpy, batch.columns)
    return _entries(numbers.repeat(2), np.stack([src, dst], axis=1).ravel())


FORMAT = Format(
    _write,
    _check,
    edge_bytes=lambda line: 4 * line + 8,
    folder=True,
    is_positional=True,
)
