"""NumPy arrays: the edges as two rows of ids, and one array for each numeric property."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.lib.format import write_array_header_1_0

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.columns import slices
from kron_spark.arrow.rows import VertexRows, at_snapshot_time, make_columns
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.engines.base import Stage
from kron_spark.exports.checks import refuse_names
from kron_spark.exports.format import Format
from kron_spark.exports.parts import Parts
from kron_spark.exports.projection import Projection
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.jobs.vertices import part_of

DTYPES = {TypeId.LONG: "<i8", TypeId.DOUBLE: "<f8", TypeId.VECTOR: "<f4"}
EDGE_BYTES = 16
TASK_VERTICES = 2**24


def _numeric(columns: Columns) -> Columns:
    """The columns that an array can hold: numbers and vectors without nulls."""
    return tuple(column for column in columns if column.type.id in DTYPES and not column.nullable)


def _vertex_columns(edge_type: EdgeType) -> Columns:
    return () if edge_type.is_bipartite else _numeric(edge_type.source.value_columns)


def _edge_columns(edge_type: EdgeType) -> Columns:
    return _numeric(edge_type.value_columns)


def _shape(column: Column, rows: int) -> tuple[int, ...]:
    return (rows, column.type.dimensions) if column.type.id is TypeId.VECTOR else (rows,)


def _vertex_bytes(source: ExportSource) -> float:
    total = 0
    for column in _vertex_columns(source.edges.type):
        numbers = math.prod(_shape(column, source.vertices.type.count))
        total += numbers * np.dtype(DTYPES[column.type.id]).itemsize
    return total


def _check(source: ExportSource) -> None:
    refuse_names(_numeric(source.value_columns), r"[/\\]|^.{200}", "it goes in a file's name")
    if any(column.name.lower() == "index" for column in _edge_columns(source.edges.type)):
        raise BadInput("has edge_index.npy already; generate with another name than index")


def _write(writer: Writer) -> None:
    _write_edges(writer)
    if columns := _vertex_columns(writer.source.edges.type):
        _write_vertices(writer, columns)


def _write_edges(writer: Writer) -> None:
    edges = writer.source.edges
    columns = _edge_columns(edges.type)
    rows = edges.rows(columns)
    parts = _column_parts(writer, 2 + len(columns))
    writer.write_each(rows, partial(_write_columns, parts, partial(_stored_values, rows)))
    src_parts, dst_parts, *value_parts = parts
    with writer.creating("edge_index.npy") as sink:
        _write_header(sink, TypeId.LONG, (2, edges.count))
        src_parts.drain(len(rows.tasks), sink)
        dst_parts.drain(len(rows.tasks), sink)
    for column, own_parts in zip(columns, value_parts, strict=True):
        with writer.creating(f"edge_{column.name}.npy") as sink:
            _write_header(sink, column.type.id, _shape(column, edges.count))
            own_parts.drain(len(rows.tasks), sink)


def _write_vertices(writer: Writer, columns: Columns) -> None:
    vertex_type = writer.source.vertices.type
    task_count = (vertex_type.count + TASK_VERTICES - 1) // TASK_VERTICES
    parts = _column_parts(writer, len(columns))
    work = partial(_write_columns, parts, partial(_vertex_values, vertex_type, columns, task_count))
    writer.engine.map(Stage("export", range(task_count), work, vertex_type.count, "vertices"))
    for column, own_parts in zip(columns, parts, strict=True):
        with writer.creating(f"vertex_{column.name}.npy") as sink:
            _write_header(sink, column.type.id, _shape(column, vertex_type.count))
            own_parts.drain(task_count, sink)


def _column_parts(writer: Writer, count: int) -> list[Parts]:
    return [writer.parts(f"column-{index}-{{}}") for index in range(count)]


def _stored_values(rows: Projection, task: int) -> Iterator[list[pa.Array]]:
    return (batch.columns for batch in rows.read(task))


def _vertex_values(
    vertex_type: VertexType, columns: Columns, task_count: int, task: int
) -> Iterator[list[pa.Array]]:
    """Some columns of one task's ids, in batches.

    Every id gets a value, even one that is no vertex, since a value's place is its id.
    """
    ids = part_of(vertex_type.ids, task, task_count)
    for part in slices(len(ids), vertex_type.value_columns):
        batch_ids = np.arange(ids[part].start, ids[part].stop)
        rows = at_snapshot_time(VertexRows(vertex_type, batch_ids, are_stored=True))
        yield make_columns(rows, columns)


def _write_columns(
    parts: Sequence[Parts], read: Callable[[int], Iterable[list[pa.Array]]], task: int
) -> None:
    """A task: writes the raw numbers of each column to that column's own part."""
    with ExitStack() as stack:
        sinks = [stack.enter_context(own_parts.file(task).creating()) for own_parts in parts]
        for batch in read(task):
            for values, sink in zip(batch, sinks, strict=True):
                if pa.types.is_list(values.type):
                    sink.write(to_numpy(values.flatten(), DTYPES[TypeId.VECTOR]))
                else:
                    sink.write(to_numpy(values))


def _write_header(sink: pa.NativeFile, type_id: TypeId, shape: tuple[int, ...]) -> None:
    write_array_header_1_0(sink, {"descr": DTYPES[type_id], "fortran_order": False, "shape": shape})


FORMAT = Format(
    write=_write,
    check=_check,
    vertex_columns=_vertex_columns,
    edge_columns=_edge_columns,
    edge_bytes=lambda line: EDGE_BYTES,
    vertex_bytes=_vertex_bytes,
    folder=True,
    is_positional=True,
    joins_types=True,
)
