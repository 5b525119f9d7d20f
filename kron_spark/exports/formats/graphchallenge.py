"""The Graph Challenge's `row TAB column TAB 1` files, 1-based.

The adjacency matrix has both directions, column by column. The incidence matrix has a row for
each edge and a column for each vertex, as the challenge's k-truss code reads it.
"""

from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.digits import pair_lines
from kron_spark.core.jit import Bytes, Ints
from kron_spark.exports.checks import require_simple, require_undirected
from kron_spark.exports.format import Format
from kron_spark.exports.parts import Parts
from kron_spark.exports.ranges import source_ranges
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.source import ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.shuffle.entries import ShufflePartition

LINES_PER_EDGE = 4  # two in each matrix


def _check(source: ExportSource) -> None:
    require_undirected(source.edges.type)
    require_simple(source.edges.type)


def _write(writer: Writer) -> None:
    """Writes the adjacency matrix, from one part for each range of columns, then the incidence."""
    name = writer.source.name
    edges = writer.source.edges
    ranges = source_ranges(edges.type, carried=())
    parts = writer.parts("columns-{}")
    writer.shuffle_edges(ranges, carried=(), work=partial(_write_adjacency, parts))
    with writer.creating(f"{name}_adj.tsv") as sink:
        parts.drain(ranges.count, sink)
    writer.write_file(f"{name}_inc.tsv", edges.rows().numbered(), _render_incidence)


def _write_adjacency(parts: Parts, task: int, lists: ShufflePartition) -> None:
    """Writes one range of the adjacency matrix's columns."""
    batches = sorted_edges(lists.outgoing)
    parts.write(task, (_matrix_lines(rows, columns) for columns, rows, _ in batches))


def _render_incidence(batch: pa.RecordBatch) -> Bytes:
    src, dst, edge_numbers = map(to_numpy, batch.columns)
    return _matrix_lines(edge_numbers.repeat(2), np.stack([src, dst], axis=1).ravel())


def _matrix_lines(rows: Ints, columns: Ints) -> Bytes:
    return pair_lines(rows, columns, separator="\t", ending="\t1\n", first_id=1)


FORMAT = Format(
    write=_write,
    check=_check,
    edge_bytes=lambda line: LINES_PER_EDGE * (line + len("\t1")),
    folder=True,
    is_positional=True,
)
