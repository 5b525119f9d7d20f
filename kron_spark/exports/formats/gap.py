"""The GAP suite's serialised graph: a header, and the CSR of the out-edges and of any in-edges."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.core.errors import BadInput
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.spec.spec import Spec
from kron_spark.exports.format import Format, Properties, added_vertices, require_simple, weight
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.writer import ExportSource, Parts, Rows, Writer
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

HEADER = struct.Struct("<?qq")  # whether it is directed, its directed edges, and its vertices
INT32 = range(-(2**31), 2**31)
OFFSETS_AT_ONCE = 2**20


def _weight(spec: Spec) -> Properties:
    """The `weight` property, if it is a 32-bit integer as GAP requires."""
    whole = (prop for prop in weight(spec) if prop.type.id is TypeId.LONG)
    return tuple(prop for prop in whole if all(bound in INT32 for bound in prop.bounds))


def _check(source: ExportSource) -> None:
    require_simple(source.spec)  # GAP cleans a text file, but not this one.
    if source.spec.vertex_count not in INT32:
        raise BadInput("cannot hold 2^31 vertices or more; generate at a smaller scale")


def _check_weighted(source: ExportSource) -> None:
    _check(source)
    if not _weight(source.spec):
        raise BadInput("needs a weight:long within 32 bits for a .wsg file; name the file .sg")


def _warnings_without_suffix(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    if _weight(source.spec):
        yield (
            "has the weights in it, so GAP reads it rightly only under a name that ends in .wsg; "
            "for a graph without them, give an --output that ends in .sg"
        )


def _write(weighted: bool, writer: Writer) -> None:
    spec = writer.source.spec
    weights = _weight(spec) if weighted else ()
    entries = writer.source.edges.rows * (2 if spec.undirected else 1)
    with writer.creating() as sink:
        sink.write(HEADER.pack(not spec.undirected, entries, spec.vertex_count))
        for ends in [("src", "dst")] + [("dst", "src")] * (not spec.undirected):
            rows = Rows(writer.source.edges, [*ends, *(prop.name for prop in weights)])
            _write_csr(writer, rows, weights, sink)


def _write_csr(writer: Writer, rows: Rows, weights: Properties, sink: pa.NativeFile) -> None:
    partitioning = writer.partitioning(weights, in_neighbors=True)
    offsets, neighbors = writer.parts("offsets-{}"), writer.parts("neighbors-{}")
    work = partial(_write_range, partitioning.ranges, offsets, neighbors)
    counts = writer.shuffle_edges(rows, partitioning, work)
    offsets.check(len(counts))
    for task, earlier in enumerate(np.cumsum([0, *counts[:-1]])):
        with offsets.file(task).open() as source:
            while chunk := source.read(8 * OFFSETS_AT_ONCE):
                sink.write(np.frombuffer(chunk, "<i8") + earlier)
        offsets.file(task).delete()
    sink.write(struct.pack("<q", sum(counts)))
    neighbors.drain(len(counts), sink)


def _write_range(
    ranges: RangePartitioner, offsets: Parts, neighbors: Parts, task: int, lists: ShufflePartition
) -> int:
    """Writes a range's offsets, counted from its own start, and its entries. Returns how many."""
    csr, ids = lists.outgoing, ranges.ids(task)
    pieces = (ids[start : start + OFFSETS_AT_ONCE] for start in range(0, len(ids), OFFSETS_AT_ONCE))
    rows = (np.searchsorted(csr.row_ids, np.arange(some.start, some.stop)) for some in pieces)
    offsets.write(task, (csr.offsets[some].astype("<i8").tobytes() for some in rows))
    columns = ([ends, *map(to_numpy, weights)] for _, ends, weights in sorted_edges(csr))
    neighbors.write(task, (np.stack(some, axis=1).astype("<i4").tobytes() for some in columns))
    return len(csr.ids)


PLAIN = Format(
    partial(_write, False),
    _check,
    warnings=added_vertices,
    edge_bytes=lambda line: 8,
    vertex_bytes=lambda spec: 8 * spec.vertex_count,
    is_positional=True,
)
WEIGHTED = replace(PLAIN, write=partial(_write, True), holds=_weight)
FORMAT = replace(
    WEIGHTED,
    warnings=_warnings_without_suffix,
    by_suffix={".sg": PLAIN, ".wsg": replace(WEIGHTED, check=_check_weighted)},
)
