"""METIS: a line with the sizes, and then line i lists the neighbours of vertex i, from 1.

Nothing but its shape marks it, so the reader checks the count and that both ends list each edge.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, read_lists, whole_numbers
from kron_spark.readers.text.stream import Stream
from kron_spark.readers.text.tokens import MAX_DIGITS

SIZES = r"\d+([\s,;|]+\d+){1,3}[\s,;|]*$"


class Header(NamedTuple):
    """What the first line says."""

    line: int
    vertices: int
    edges: int
    first: int  # the place of a line's first neighbour, after the vertex's size and weights
    step: int  # 2 if a weight follows each neighbour


def _header(stream: Stream) -> Header | None:
    """The file's header, or None if its first line cannot be one."""
    line = stream.first(SIZES, stream.rows)
    if not line:
        return None
    numbers = whole_numbers(line.text)
    if len(numbers) < 2:
        return None
    vertices, edges = numbers[:2]
    flags = f"{numbers[2]:03}" if len(numbers) > 2 else "000"
    weights_per_vertex = numbers[3] if len(numbers) > 3 else 1
    if not re.fullmatch("[01]{3}", flags):
        return None
    has_size, has_vertex_weights, has_edge_weights = (digit == "1" for digit in flags)
    first = 0
    if has_size:
        first += 1
    if has_vertex_weights:
        first += weights_per_vertex
    return Header(line.number, vertices, edges, first, step=2 if has_edge_weights else 1)


def _recognises(stream: Stream) -> bool:
    header = _header(stream)
    if not header:
        return False
    header_row, *rows = (
        row.text.encode().translate(AS_SPACES).split()
        for row in stream.rows
        if row.number >= header.line
    )
    neighbours = [word for row in rows for word in row[header.first :: header.step]]
    are_in_range = all(
        word.isdigit() and len(word) <= MAX_DIGITS and 0 < int(word) <= header.vertices
        for word in neighbours
    )
    if not (neighbours and are_in_range and len(rows) <= header.vertices):
        return False

    widths = set(map(len, rows))
    is_rectangular = widths == {len(header_row)}  # as an edge list is
    has_suffix = stream.suffix in (".graph", ".metis")
    if stream.is_sampled_whole:
        if has_suffix and not is_rectangular:
            return True
        if is_rectangular and not has_suffix:
            return False
        return len(neighbours) == 2 * header.edges
    if len(widths) == 1:  # Every vertex would have this one degree.
        adds_up = header.vertices * len(neighbours) == 2 * header.edges * len(rows)
        return adds_up and not is_rectangular
    return len(neighbours) <= 2 * header.edges and (len(widths) > 2 or has_suffix)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    header = _header(stream)
    if not header:
        _refuse(stream, "it does not start with its numbers of vertices and edges")
    skipped = stream.lines_before(header.line)
    return Layout("metis", undirected=True, vertices=header.vertices, skipped=skipped)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    header = _header(stream)
    assert header
    next_vertex = 0
    edges = 0
    imbalance = 0  # between the checksums of the edges at their lower and at their higher ends
    chunks = (chunk.translate(AS_SPACES) for chunk in stream.chunks(header.line))
    for lists in read_lists(stream.name, chunks, WORDS, header.line + 1):
        places = lists.places - header.first
        kept = (places >= 0) & (places % header.step == 0)
        line_vertices = np.arange(next_vertex, next_vertex + len(lists.lengths))
        next_vertex += len(lists.lengths)
        src = lists.each(line_vertices)[kept]
        dst = lists.ids[kept] - 1
        if len(src) and (dst.min() < 0 or max(src[-1], dst.max()) >= header.vertices):
            _refuse(
                stream, f"it has a neighbour or a line outside its {header.vertices:,} vertices"
            )
        upward = Cells(src[src <= dst], dst[src <= dst])
        reversed_downward = Cells(dst[src >= dst], src[src >= dst])
        imbalance += _checksum(upward) - _checksum(reversed_downward)
        edges += len(upward.src)
        weights = None
        if header.step == 2:
            follows_a_neighbour = np.roll(kept, 1)
            weights = lists.ids[follows_a_neighbour][src <= dst].astype(np.float64)
        yield Piece(upward, skipped=lists.comments, weights=weights)
    if imbalance % MODULUS:
        _refuse(stream, "an edge is listed at one end only; a blank line counts as a vertex")
    if edges != header.edges:
        _refuse(stream, f"it has {edges:,} edges, but its first line says {header.edges:,}")


def _checksum(cells: Cells) -> int:
    return checksum(pa.record_batch(list(map(to_arrow, cells)), names=cells._fields))


def _refuse(stream: Stream, cause: str) -> NoReturn:
    raise BadInput(
        f"{stream.name} is not valid METIS: {cause}. For another format, give --input-format"
    )


FORMAT = InputFormat(_recognises, _describe, _read, has_signature=False)
