"""NumPy arrays: the edges as two rows of ids, and one array for each numeric property."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.lib.format import write_array_header_1_0

from kron_spark.arrow.arrays import to_numpy
from kron_spark.core.errors import BadInput
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Stage
from kron_spark.exports.format import Format, Properties, every_property, refuse_names
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.jobs.vertices import vertex_partition

DTYPES = {TypeId.LONG: "<i8", TypeId.DOUBLE: "<f8", TypeId.VECTOR: "<f4"}
TASK_VERTICES = 2**24


def _numeric(properties: Properties) -> Properties:
    return tuple(prop for prop in properties if prop.type.id in DTYPES and not prop.nulls)


def _on_vertices(spec: Spec) -> Properties:
    return () if spec.is_bipartite else _numeric(spec.vertex_columns)


def _shape(prop: Property, rows: int) -> tuple[int, ...]:
    return (rows, *prop.arguments) if prop.type.id is TypeId.VECTOR else (rows,)


def _vertex_bytes(spec: Spec) -> float:
    return sum(
        math.prod(_shape(prop, spec.vertex_count)) * np.dtype(DTYPES[prop.type.id]).itemsize
        for prop in _on_vertices(spec)
    )


def _check(source: ExportSource) -> None:
    refuse_names(
        _numeric(every_property(source.spec)), r"[/\\]|^.{200}", "it goes in a file's name"
    )
    if any(prop.name.lower() == "index" for prop in _numeric(source.spec.edge_columns)):
        raise BadInput("has edge_index.npy already; generate with another name than index")


def _write(writer: Writer) -> None:
    spec, edge_count = writer.source.spec, writer.source.edges.rows
    on_edges, on_vertices = _numeric(spec.edge_columns), _on_vertices(spec)
    rows = writer.edges(on_edges)
    src, dst, *columns = parts = _parts(writer, 2 + len(on_edges))
    writer.write_each(rows, partial(_write_columns, dict(enumerate(parts)), rows.read))
    _join(writer, "edge_index", DTYPES[TypeId.LONG], (2, edge_count), [src, dst], rows.tasks)
    for prop, column in zip(on_edges, columns, strict=True):
        _join(
            writer,
            f"edge_{prop.name}",
            DTYPES[prop.type.id],
            _shape(prop, edge_count),
            [column],
            rows.tasks,
        )
    if not on_vertices:
        return
    # Every id gets a value, even one that is no vertex, since its place is its id.
    tasks, columns = range(-(-spec.vertex_count // TASK_VERTICES)), _parts(writer, len(on_vertices))
    named = {prop.name: column for prop, column in zip(on_vertices, columns, strict=True)}
    work = partial(
        _write_columns, named, partial(vertex_partition, spec, count=len(tasks), absent=True)
    )
    writer.engine.map(Stage("export", tasks, work, spec.vertex_count, "vertices"))
    for prop, column in zip(on_vertices, columns, strict=True):
        _join(
            writer,
            f"vertex_{prop.name}",
            DTYPES[prop.type.id],
            _shape(prop, spec.vertex_count),
            [column],
            tasks,
        )


def _parts(writer: Writer, count: int) -> list[Parts]:
    return [writer.parts(f"column-{index}-{{}}") for index in range(count)]


def _write_columns(
    columns: Mapping[int, Parts] | Mapping[str, Parts],
    read: Callable[[int], Iterable[pa.RecordBatch]],
    task: int,
) -> None:
    with ExitStack() as stack:
        sinks = [stack.enter_context(parts.file(task).creating()) for parts in columns.values()]
        for batch in read(task):
            for key, sink in zip(columns, sinks, strict=True):
                column = batch.column(key)
                is_list = pa.types.is_list(column.type)
                sink.write(to_numpy(column.flatten(), "<f4") if is_list else to_numpy(column))


def _join(
    writer: Writer,
    name: str,
    dtype: str,
    shape: tuple[int, ...],
    rows: Sequence[Parts],
    tasks: range,
) -> None:
    with writer.creating(f"{name}.npy") as sink:
        write_array_header_1_0(sink, {"descr": dtype, "fortran_order": False, "shape": shape})
        for parts in rows:
            parts.drain(len(tasks), sink)


FORMAT = Format(
    _write,
    _check,
    lambda spec: (*_on_vertices(spec), *_numeric(spec.edge_columns)),
    edge_bytes=lambda line: 16,
    vertex_bytes=_vertex_bytes,
    folder=True,
    is_positional=True,
    joins_types=True,
)
