"""The edges job: draws a partition's blocks and writes their rows. No task needs another's data."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from kron_spark.arrow.columns import slices
from kron_spark.arrow.rows import EdgeRows, in_snapshot, make_columns
from kron_spark.arrow.schemas import schema_of
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.storage.table_writer import TableWriter


def write_edges(sampler: Sampler, writer: TableWriter, task: int) -> None:
    """A task: writes one file of the edges table."""
    writer.write(task, edge_partition(sampler, task, writer.count))


def edge_partition(sampler: Sampler, index: int, count: int) -> Iterator[pa.RecordBatch]:
    """The rows of one of `count` partitions of the edges table."""
    return edge_batches(sampler.edge_type, sampler.partition(index, count))


def edge_batches(edge_type: EdgeType, pieces: Iterable[Edges]) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table for a sampler's edges."""
    schema = schema_of(edge_type.columns)
    for piece in pieces:
        identity = [*piece.cells]
        if edge_type.value_columns:  # The ids alone do not depend on the copy numbers.
            identity.append(copy_numbers(*piece.cells, piece.first_copy))
        for part in slices(len(piece.cells.src), edge_type.value_columns):
            rows = in_snapshot(EdgeRows(edge_type, [column[part] for column in identity]))
            if len(rows):
                yield pa.record_batch(make_columns(rows), schema=schema)
