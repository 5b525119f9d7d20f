"""The GAP suite's serialised graph: a header, and the CSR of the out-edges and of any in-edges."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import added_vertices, require_simple
from kron_spark.exports.format import Format, weight_columns
from kron_spark.exports.parts import Parts
from kron_spark.exports.ranges import source_ranges
from kron_spark.exports.sorted_edges import sorted_edges
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.shuffle.csr import Csr
from kron_spark.shuffle.entries import ShufflePartition
from kron_spark.shuffle.partitioners import RangePartitioner

HEADER = struct.Struct("<?qq")  # whether it is directed, its directed edges, and its vertices
OFFSET = struct.Struct("<q")
INT32 = range(-(2**31), 2**31)
EDGE_BYTES = 8  # a 32-bit neighbour at each end
OFFSETS_AT_ONCE = 2**20


def _weights(edge_type: EdgeType) -> Columns:
    """The `weight` column, if it holds 32-bit integers as GAP requires."""
    return tuple(
        weight
        for weight in weight_columns(edge_type)
        if weight.type.id is TypeId.LONG and all(bound in INT32 for bound in weight.bounds)
    )


def _check(source: ExportSource) -> None:
    require_simple(source.edges.type)  # GAP cleans a text file, but not a serialised one.
    if source.vertices.type.count not in INT32:
        raise BadInput("cannot hold 2^31 vertices or more; generate at a smaller scale")


def _check_weighted(source: ExportSource) -> None:
    _check(source)
    if not _weights(source.edges.type):
        raise BadInput("needs a weight:long within 32 bits for a .wsg file; name the file .sg")


def _warnings_without_suffix(source: ExportSource) -> Iterator[str]:
    yield from added_vertices(source)
    if _weights(source.edges.type):
        yield (
            "has the weights in it, so GAP reads it rightly only under a name that ends in .wsg; "
            "for a graph without them, give an --output that ends in .sg"
        )


def _write(writer: Writer, weighted: bool) -> None:
    edges = writer.source.edges
    weights = _weights(edges.type) if weighted else ()
    is_directed = not edges.type.undirected
    directed_edges = edges.count if is_directed else 2 * edges.count
    with writer.creating() as sink:
        sink.write(HEADER.pack(is_directed, directed_edges, edges.type.source.count))
        _write_csr(writer, weights, sink, reverse=False)
        if is_directed:
            _write_csr(writer, weights, sink, reverse=True)


def _write_csr(writer: Writer, weights: Columns, sink: pa.NativeFile, reverse: bool) -> None:
    """Writes the offsets and the neighbours of the out-edges, or with `reverse` of the in-edges."""
    ranges = source_ranges(writer.source.edges.type, weights, in_neighbors=True)
    offsets = writer.parts("offsets-{}")
    neighbors = writer.parts("neighbors-{}")
    work = partial(_write_range, ranges, offsets, neighbors)
    entry_counts = writer.shuffle_edges(ranges, weights, work, reverse)
    offsets.check(ranges.count)
    earlier_entries = 0
    for task, entry_count in enumerate(entry_counts):
        with offsets.file(task).open() as file:
            while chunk := file.read(OFFSET.size * OFFSETS_AT_ONCE):
                sink.write(np.frombuffer(chunk, "<i8") + earlier_entries)
        offsets.file(task).delete()
        earlier_entries += entry_count
    sink.write(OFFSET.pack(earlier_entries))
    neighbors.drain(ranges.count, sink)


def _write_range(
    ranges: RangePartitioner, offsets: Parts, neighbors: Parts, task: int, lists: ShufflePartition
) -> int:
    """Writes a range's offsets, counted from its own start, and its entries. Returns how many."""
    offsets.write(task, _packed_offsets(lists.outgoing, ranges.ids(task)))
    neighbors.write(task, _packed_entries(lists.outgoing))
    return len(lists.outgoing.ids)


def _packed_offsets(csr: Csr, ids: range) -> Iterator[bytes]:
    for start in ids[::OFFSETS_AT_ONCE]:
        stop = min(start + OFFSETS_AT_ONCE, ids.stop)
        rows = np.searchsorted(csr.row_ids, np.arange(start, stop))
        yield csr.offsets[rows].astype("<i8").tobytes()


def _packed_entries(csr: Csr) -> Iterator[bytes]:
    for _, neighbors, weights in sorted_edges(csr):
        entries = np.stack([neighbors, *map(to_numpy, weights)], axis=1)
        yield entries.astype("<i4").tobytes()


UNWEIGHTED = Format(
    write=partial(_write, weighted=False),
    check=_check,
    warnings=added_vertices,
    edge_bytes=lambda line: EDGE_BYTES,
    vertex_bytes=lambda source: OFFSET.size * source.vertices.type.count,
    is_positional=True,
)
WEIGHTED = replace(UNWEIGHTED, write=partial(_write, weighted=True), edge_columns=_weights)
FORMAT = replace(
    WEIGHTED,
    warnings=_warnings_without_suffix,
    by_suffix={".sg": UNWEIGHTED, ".wsg": replace(WEIGHTED, check=_check_weighted)},
)
